"""From a path to bytes, and from bytes to lines."""

import codecs
import re
import stat
from pathlib import Path

from abcsubsim.records.files.limits import MAX_FILE_BYTES, MAX_LINES, check_size
from abcsubsim.records.files.refusal import Refusal

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_UNPACK = "Unpack it, and give the record inside."
_EXPORT = "Save it as CSV or xlsx."
_OTHER_FILES = {
    b"\x1f\x8b": f"a gzip archive. {_UNPACK}",
    b"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    b"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    b"%PDF": "a PDF document. Give the file with the numbers.",
    b"version https://git-lfs": "a Git LFS pointer. Run `git lfs pull` to get the record.",
    b"<!DOCTYPE": "a web page. Download the raw file.",
    b"\x80\x04\x95": "a Python pickle, which is never opened. Save the array with numpy.save, or as CSV.",
    b"PAR1": f"a Parquet file. {_EXPORT}",
    b"TDSh": "the index of a TDMS file. Give the .tdms file beside it.",
}
_MINISEED = re.compile(rb"[0-9 \0]{6}[DRQMV][ \0]|MS\x03")
_CONVERT = (
    "Convert it with ObsPy: `trace = obspy.read(FILE)[0]`, remove the instrument's response from counts, "
    "then `numpy.savetxt('record.txt', numpy.c_[trace.times(), trace.data])`, and give the units."
)
CODE_PAGE_NOTICE = "not UTF-8, so read as Windows-1252. If a name looks wrong, give the encoding."


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise Refusal("this is a folder or a device. Give the path of a file.")
        check_size(status.st_size, MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except FileNotFoundError:
        raise Refusal("there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise Refusal(f"the file cannot be read ({reason}). Check the path and its permissions.") from None


def refuse_other_formats(data: bytes) -> None:
    for signature, kind in _OTHER_FILES.items():
        if data.startswith(signature):
            raise Refusal(f"this is {kind}")
    if _MINISEED.match(data) and b"\0" in data[:128]:
        raise Refusal(f"this is a miniSEED or SEED file, which is not read. {_CONVERT}")
    # SAC has no signature, but its version is at a fixed place, and it marks what is unknown by -12345.
    if (data[304:308].strip(b"\0") in (b"\6", b"\7") and b"-12345" in data[440:632]) or _is_sac_text(data):
        raise Refusal(f"this is a SAC file, which is not read. {_CONVERT}")


def _is_sac_text(data: bytes) -> bool:
    head = data[:3000].split(b"\n")[:30]
    fields = [len(line.split()) for line in head[:22]]
    return fields == [5] * 22 and b"-12345" in b"".join(head[22:]) and head[15].split()[1] in (b"6", b"7")


def decode_lines(data: bytes, encoding: str | None) -> tuple[list[str], tuple[str, ...]]:
    """The lines, whatever ends them, and notices."""
    refuse_other_formats(data)
    text, notices = _decode(data, encoding or _marked_encoding(data))
    # Old files are padded to a whole block with Ctrl-Z, and joined files have it in the middle.
    text = text.replace("\x1a", "").replace("\ufeff", "").rstrip("\0 \t\r\n") + _last_tabs(text)
    if "\0" in text:
        raise Refusal(f"this is a binary file of a format that is not supported. {_EXPORT}")
    if not text.strip():
        raise Refusal("the file is empty. Check that it was saved or downloaded whole.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n") + 1, MAX_LINES, "lines")
    return text.split("\n"), notices


def _last_tabs(text: str) -> str:
    """Tabs that end the last row stand for empty cells."""
    tail = text[len(text.rstrip("\0 \t\r\n")) :]
    return "\t" * (len(tail) - len(tail.lstrip("\t")))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def _decode(data: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    try:
        return data.decode(encoding or "utf-8"), ()
    except (UnicodeError, LookupError):
        if encoding:
            raise Refusal(f"this is not valid {encoding} text. Save the file as UTF-8.") from None
    # Numbers are the same in every code page, so only a heading can come out wrong.
    return data.decode("cp1252", errors="replace"), (CODE_PAGE_NOTICE,)
