"""The text of a study file, however an editor saved it."""

import re

from abcsubsim.errors import InputError
from abcsubsim.records.files.refusal import Refusal, naming
from abcsubsim.records.files.text import decode_lines, read_bytes
from abcsubsim.study.document.source import Source
from abcsubsim.study.limits import MAX_STUDY_BYTES

_COMMENT = re.compile(r"(^|\s)#[^'\"]*$|^\s*#.*")
# Text that is pasted from a web page is often indented with no-break spaces.
_ODD_SPACES = re.compile("^[ \u00a0\u2007\u202f]+|(?<=[-:,])\u00a0")


def read_study_text(source: Source) -> str:
    _require_small(source)
    with naming(source.path):
        data = read_bytes(source.path)
        try:
            lines, guessed_code_page = decode_lines(data, None)
        except Refusal as refusal:
            if "empty" in str(refusal):
                return ""
            raise Refusal("this is not a text file. Give a study in YAML, saved as UTF-8") from refusal
    if guessed_code_page:
        lines = [_ascii_part(line, number, source) for number, line in enumerate(lines, 1)]
    return "\n".join(_ODD_SPACES.sub(lambda spaces: " " * len(spaces[0]), line) for line in lines)


def _require_small(source: Source) -> None:
    try:
        size = source.path.stat().st_size
    except (OSError, ValueError):
        return  # Reading it says what is wrong.
    if size > MAX_STUDY_BYTES:
        raise InputError(
            f"{source.path}: {size:,} bytes pass the limit of {MAX_STUDY_BYTES:,} for a study file. "
            "Give the YAML file, and keep data in files of their own"
        )


def _ascii_part(line: str, number: int, source: Source) -> str:
    """A code page cannot be told from the bytes. That harms no comment, but would garble a name."""
    content = line if line.isascii() else _COMMENT.sub("", line)
    if not content.isascii():
        raise source.error(
            (), "this line is not UTF-8, so its letters are uncertain. Save the file as UTF-8", number
        )
    return content
