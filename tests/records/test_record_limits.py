import io
import struct
import zipfile
import zlib

import h5py
import pytest
from support import record_files as files

from abcsubsim.errors import InputError
from abcsubsim.records import read_record
from abcsubsim.records.files.limits import MAX_CHANNELS, MAX_FILE_BYTES, MAX_LINES, MAX_SAMPLES, MAX_VALUES

MEGABYTE = bytes(1_000_000)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="bytes pass the limit"):
        read_record(tmp_path / "huge")


@pytest.mark.parametrize(("name", "cause"), [("absent.csv", "no such file"), ("", "a folder")])
def test_paths_that_are_no_file(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_record(tmp_path / name)


def test_text_past_the_limits(refusal):
    assert "lines pass the limit" in refusal("1\n" * (MAX_LINES + 1))
    assert "samples pass the limit" in refusal("1\n" * (MAX_SAMPLES + 1))
    assert "cells pass the limit" in refusal(("1.5," * 1000 + "2\n") * (MAX_VALUES // 1000))
    assert "columns pass the limit" in refusal(("1.5," * (MAX_CHANNELS + 5) + "\n") * 3)
    assert "samples pass the limit" in refusal(files.peer(f"NPTS= {MAX_SAMPLES + 1}, DT= .01"))


def test_a_gap_cannot_ask_for_endless_memory(refusal):
    assert "uneven" in refusal(files.table() + "1e12,5\n", gaps=True)


def test_a_workbook_that_unpacks_past_the_limit(refusal):
    packed = io.BytesIO(files.workbook())
    with (
        zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("x", "w") as member,
    ):
        for _ in range(MAX_FILE_BYTES // len(MEGABYTE) + 1):
            member.write(MEGABYTE)
    assert "unpacked bytes pass the limit" in refusal(packed.getvalue())


def test_a_matlab_file_that_unpacks_past_the_limit(refusal):
    packer = zlib.compressobj(1)
    packed = (
        b"".join(packer.compress(MEGABYTE) for _ in range(MAX_FILE_BYTES // len(MEGABYTE) + 1))
        + packer.flush()
    )
    content = files.matlab({})[:128] + struct.pack("<II", 15, len(packed)) + packed
    assert "unpacked bytes pass the limit" in refusal(content)


def test_a_matlab_7_3_array_past_the_limit(saved):
    path = saved(files.matlab_7_3({"dt": 0.01}))
    with h5py.File(path, "a") as file:
        file.create_dataset("acc", shape=(10**6, 10**6), dtype="f8", chunks=(100, 100))
    with pytest.raises(InputError, match="values pass the limit"):
        read_record(path)
