import dataclasses
import errno
import os
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.outcomes import made_up_observations, made_up_outcome, made_up_run

from abcsubsim.errors import InputError, StorageError
from abcsubsim.inference.results import Ladder
from abcsubsim.store.layout import file_stem, run_path
from abcsubsim.store.run_file import load_run, read_run, save_run, write_run


def assert_same(ours, theirs):
    assert type(ours) is type(theirs) or (isinstance(ours, float) and isinstance(theirs, float))
    if dataclasses.is_dataclass(ours):
        for field in dataclasses.fields(ours):
            assert_same(getattr(ours, field.name), getattr(theirs, field.name))
    elif isinstance(ours, tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(ours, theirs)


@pytest.fixture
def stored():
    run = made_up_run(12.5, names=("stiffness", "α/β"), warnings=("One.", "Two ± ε."))
    run = dataclasses.replace(run, ladder=Ladder(misfits=np.array([1.0, np.inf]), log_weights=np.zeros(2)))
    observations = made_up_observations(channels=("a", "b/c"), label="stand-in")
    observations.values[3, 1] = np.nan
    outcome = made_up_outcome({"M/1": made_up_run(1.0)}, observations=observations)
    return dataclasses.replace(outcome.stored["M/1"][0], run=run)


@pytest.fixture
def path(stored, tmp_path):
    write_run(stored, tmp_path / "M.h5")
    return tmp_path / "M.h5"


def test_a_stored_run_comes_back_unchanged(stored, path):
    assert_same(read_run(path), stored)
    assert_same(load_run(path), stored.run)


def test_a_bare_run_comes_back_unchanged(tmp_path):
    run = made_up_run(None)
    run = dataclasses.replace(
        run, seed=2**100, levels=run.levels * 3, units=("",), warnings=("ε" * 50_000, ""), best=np.empty(0)
    )
    save_run(run, str(tmp_path / "bare.h5"))
    assert_same(load_run(tmp_path / "bare.h5"), run)
    with pytest.raises(InputError, match="load_run"):
        read_run(tmp_path / "bare.h5")


def test_every_dataset_has_a_checksum(path):
    datasets = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: datasets.append(item.fletcher32) if hasattr(item, "shape") else None)
    assert len(datasets) > 20 and all(datasets)


def test_a_file_that_h5py_has_locked_is_read(stored, path):
    fcntl = pytest.importorskip("fcntl")
    with path.open("rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        assert_same(read_run(path), stored)


@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.999])
def test_a_truncated_file_is_named(path, kept):
    os.truncate(path, int(kept * path.stat().st_size))
    with pytest.raises(InputError, match=r"M\.h5 is truncated"):
        read_run(path)


def test_a_flipped_bit_is_refused_or_harmless(stored, path):
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for position in rng.integers(len(whole), size=40):
        damaged = bytearray(whole)
        damaged[position] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        try:
            assert_same(read_run(path), stored)
        except InputError:
            refused += 1
    assert refused > 20


def test_damaged_text_is_noticed(path):
    assert b"GCOL" not in path.read_bytes()  # The mark of HDF5's unchecked heap.
    path.write_bytes(path.read_bytes().replace(b"stand-in", b"standing"))
    with pytest.raises(InputError, match="damaged"):
        read_run(path)


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3


def annotate(path):
    with h5py.File(path, "r+") as file:
        file["notes"] = [1, 2, 3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (make_newer, "format 3, which is newer.*Upgrade"),
        (annotate, "edited"),
        (lambda path: h5py.File(path, "w").close(), "not a run file"),
        (lambda path: path.write_text("my notes"), "not a run file"),
    ],
)
def test_a_file_that_is_not_ours_is_neither_read_nor_replaced(stored, path, change, message):
    change(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        read_run(path)
    with pytest.raises(InputError, match=message):
        write_run(stored, path)
    assert path.read_bytes() == before


def test_a_full_disk_leaves_the_old_file_whole(stored, path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match=r"M\.h5: No space.*Free some space"):
        write_run(dataclasses.replace(stored, model="new"), path)
    assert_same(read_run(path), stored)
    assert list(path.parent.iterdir()) == [path]


def test_any_model_name_gets_a_file_of_its_own_inside_the_folder():
    names = [
        "M1",
        "../up",
        "a/b",
        "a_b",
        "a\\b",
        "..",
        "$(ls)",
        "-rf",
        "NUL",
        "x" * 300,
        "x" * 301,
        "M1\n",
        "{a}",
    ]
    paths = [run_path("runs", name) for name in names]
    assert len(set(paths)) == len(names)
    assert all(
        path.parent == Path("runs") and re.fullmatch(r"\w[\w-]{0,60}\.h5", path.name) for path in paths
    )
    assert [file_stem(name) for name in ("M1", "Bouc-Wen 2.0", "Bäume")] == ["M1", "Bouc-Wen 2.0", "Bäume"]
    assert run_path("runs", "M1", 2) == Path("runs/replicate-2/M1.h5")
