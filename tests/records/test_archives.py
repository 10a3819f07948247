import io
import struct
import tracemalloc
import zipfile

import openpyxl
import pytest
from numpy.testing import assert_allclose
from support import record_files as files
from support.laboratory_files import zipped

from abcsubsim.errors import InputError
from abcsubsim.records import file_on_disk, read_record

MEMBERS = {
    "event/CHAN007.V2": files.csmip(),
    "__MACOSX/event/CHAN007.V2": "junk",
    "a/twice.csv": files.table(),
    "b\\twice.csv": files.table(),
    "inner.zip": zipped({"book.xlsx": files.workbook()}),
}
BOMB = zipped({"a.csv": b"0\n" * 10_000_000})


@pytest.mark.parametrize("member", ["event/CHAN007.V2", "chan007.v2", "b/twice.csv", "inner.zip/book.xlsx"])
def test_a_member_is_read_by_its_path(saved, member):
    archive = saved(zipped(MEMBERS))
    assert_allclose(read_record(archive / member).values, files.SI)
    assert file_on_disk(archive / member) == archive


def test_other_paths_are_their_own_file(saved, tmp_path):
    for path in (saved("1"), tmp_path, tmp_path / "absent.zip/a", tmp_path / ("x" * 999)):
        assert file_on_disk(path) == path


@pytest.mark.parametrize(
    ("content", "member", "cause"),
    [
        (zipped(MEMBERS), "", "Add a member to the path.*'a/twice.csv'"),
        (zipped(MEMBERS), "CHAN008.V2", "no member 'CHAN008.V2'. It holds: 'event/CHAN007.V2'"),
        (zipped(MEMBERS), "twice.csv", "several members fit"),
        (zipped({"a/twice.csv": files.table()})[:-30], "a/twice.csv", "damaged"),
        (zipped(MEMBERS, zipfile.ZIP_BZIP2), "a/twice.csv", "Unpack it"),
        (files.table(), "a.csv", "no zip archive"),
    ],
    ids=["no member", "another member", "ambiguous", "cut short", "bzip2", "no archive"],
)
def test_faults(saved, content, member, cause):
    with pytest.raises(InputError, match=cause):
        read_record(saved(content) / member)


def with_declared_size(size):
    return BOMB.replace(struct.pack("<I", 20_000_000), struct.pack("<I", size))


@pytest.mark.parametrize(
    ("bomb", "cause"),
    [
        (BOMB, "over 200 times its size"),
        (with_declared_size(4_000_000_000), "unpacked bytes pass the limit"),
        (with_declared_size(1000), "damaged"),
    ],
    ids=["within the size limit", "past it", "lying about its size"],
)
def test_a_zip_bomb_is_refused_before_it_is_unpacked(saved, bomb, cause):
    path = saved(bomb)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_record(path / "a.csv")
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_a_stray_cell_cannot_ask_for_endless_memory(refusal):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["CA1000000"] = 1
    book.save(saved := io.BytesIO())
    assert "cells pass the limit" in refusal(saved.getvalue())
