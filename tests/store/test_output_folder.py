import itertools
import os
import shutil

import pytest

from abcsubsim.errors import InputError, StorageError
from abcsubsim.store.output_folder import claim_folder

NAMES = ("evidence.csv", "report.html")


def publish(out, text):
    with claim_folder(out, NAMES) as folder, folder.publishing() as staging:
        for name in NAMES:
            (staging / name).write_text(text)


def contents(out):
    return [(out / name).read_text() for name in NAMES]


def test_our_own_files_are_replaced(tmp_path):
    publish(tmp_path, "old")
    publish(tmp_path, "new")
    assert contents(tmp_path) == ["new", "new"]


@pytest.mark.parametrize("published_before", [False, True])
def test_a_file_that_the_user_wrote_or_edited_is_kept(tmp_path, published_before):
    if published_before:
        publish(tmp_path, "old")
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html was not written by abcsubsim, or has been edited"):
        publish(tmp_path, "new")
    with claim_folder(tmp_path, []) as folder:
        folder.remove_own("report.html")
    assert (tmp_path / "report.html").read_text() == "mine"


def test_an_edit_during_the_run_is_kept(tmp_path):
    publish(tmp_path, "old")
    with pytest.raises(InputError), claim_folder(tmp_path, NAMES) as folder, folder.publishing() as staging:
        for name in NAMES:
            (staging / name).write_text("new")
        (tmp_path / "report.html").write_text("mine")
    assert contents(tmp_path) == ["old", "mine"]


def test_a_link_is_not_replaced(tmp_path):
    (tmp_path / "evidence.csv").symlink_to("elsewhere")
    with pytest.raises(InputError, match=r"evidence\.csv"):
        publish(tmp_path, "new")


def test_a_failed_writer_changes_nothing(tmp_path):
    publish(tmp_path, "old")
    with pytest.raises(StorageError), claim_folder(tmp_path, NAMES) as folder, folder.publishing() as staging:
        (staging / NAMES[0]).write_text("new")
        raise OSError("no space")
    assert contents(tmp_path) == ["old", "old"]


def test_no_moment_of_a_kill_makes_our_file_look_foreign(tmp_path, monkeypatch):
    """A copy of the folder on each side of every rename is what a kill there would leave."""
    out, counter, sync = tmp_path / "out", itertools.count(), os.fsync

    def copy_and_sync(descriptor):
        shutil.copytree(out, tmp_path / f"killed-{next(counter)}")
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", copy_and_sync)
        publish(out, "first")
        publish(out, "second")
    killed = list(tmp_path.glob("killed-*"))
    assert len(killed) >= 16
    for folder in killed:
        publish(folder, "third")
        assert contents(folder) == ["third", "third"]
        assert {path.name for path in (folder / ".abcsubsim").iterdir()} <= {"folder.lock", "written.json"}


def test_a_folder_has_one_user_at_a_time(tmp_path):
    with claim_folder(tmp_path, NAMES), pytest.raises(StorageError, match="in use by another"):
        publish(tmp_path, "new")
    publish(tmp_path, "new")
    assert contents(tmp_path) == ["new", "new"]


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="not a folder"):
        publish(tmp_path / "out", "new")
