"""`abcsubsim modes`, as a user meets it."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.runs import invoke, read_rows

from abcsubsim.records import write_table
from abcsubsim.synthesis.ambient import DT, ModalStructure

BUILDING = ModalStructure.of_stories(np.ones(3), np.full(3, 800.0), np.full(3, 0.01))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(name, building=BUILDING, samples=12_000, seed=0, **replaced):
    values = building.accelerations(samples, DT, np.random.default_rng(seed), 3, 0.05)
    write_table(Path(name), dict(zip(("a", "<b>", "c"), values.T, strict=True)) | replaced, dt=DT)
    return name


def warnings():
    return " ".join(json.loads(Path("out/answer.json").read_text())["warnings"])


def test_it_writes_the_table_and_the_page():
    said = invoke(
        "modes", record("a.csv"), "--column", "c", "--column", 2, "--band", ":7", "--out", "out"
    ).output
    rows = read_rows(Path("out/modes.csv"))
    own = ["frequency", "frequency_sd", "damping_ratio", "damping_ratio_sd", "probability"]
    assert list(rows[0]) == [*own, "shape_1", "shape_2", "shape_sd"] and "2 modes" in said and not warnings()
    assert [float(row["frequency"]) for row in rows] == pytest.approx(BUILDING.frequencies[:2], rel=0.01)
    assert float(rows[0]["shape_2"]) == pytest.approx(BUILDING.shapes[1, 0] / BUILDING.shapes[2, 0], abs=0.02)
    page = Path("out/report.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_of_several_records_it_says_which_frequencies_moved():
    lower = ModalStructure(**vars(BUILDING) | {"frequencies": BUILDING.frequencies * [1, 0.97, 1]})
    said = invoke("modes", record("a.csv"), record("b.csv", lower, seed=1), "--out", "out").output
    rows = read_rows(Path("out/changes.csv"))
    assert [row["moved"] for row in rows] == ["false", "true", "false"] and "moved: mode 2 by" in said
    assert float(rows[1]["change"]) == pytest.approx(-0.03, abs=3 * float(rows[1]["change_sd"]))
    assert len(read_rows(Path("out/b/modes.csv"))) == 3


def test_a_mode_that_fell_too_far_to_be_matched_is_not_said_to_have_stayed():
    lower = ModalStructure(**vars(BUILDING) | {"frequencies": BUILDING.frequencies * [0.7, 1, 1]})
    said = invoke("modes", record("a.csv"), record("b.csv", lower), "--out", "out").output
    assert "Not found again: mode 1 in b." in said and "No frequency moved" not in said


def test_records_whose_frequencies_do_not_overlap_still_get_their_page():
    write_table(Path("b.csv"), {"a": np.random.default_rng(0).normal(size=600)}, dt=2.0)
    said = invoke("modes", record("a.csv", samples=6000), "b.csv", "--band", "1:", "--out", "out").output
    assert "No mode of a was found again" in said and Path("out/report.html").exists()
    assert "b: This record can show modes only between 0.015 and 0.25 Hz" in warnings()


def test_a_dead_channel_keeps_its_place_and_a_noisy_one_is_named():
    said = invoke("modes", record("a.csv", a=np.zeros(12_000)), "--out", "out").output
    assert "a never changes" in said and {row["shape_1"] for row in read_rows(Path("out/modes.csv"))} == {""}
    invoke("init", "--modes", "out/modes.csv")
    assert "shapes at floors 2, 3" in invoke("check", "study.yaml").output
    invoke("modes", record("a.csv", c=np.random.default_rng(0).normal(size=12_000)), "--out", "out")
    assert "No mode shows in c" in warnings()


@pytest.mark.parametrize("samples", [600, 2000])
def test_a_record_that_is_too_short_for_its_lowest_mode_says_so(samples):
    slow = ModalStructure(**vars(BUILDING) | {"frequencies": BUILDING.frequencies * [0.5, 1, 1]})
    invoke("modes", record("a.csv", slow, samples), "--out", "out")
    assert "too short for its lowest mode" in warnings()


@pytest.mark.parametrize(
    ("samples", "options", "words"),
    [
        (100, [], "too short"),
        (600, ["--band", "5:1"], "is no band"),
        (600, ["--column", "7"], "no channel 7"),
        (600, ["--column", "a", "--column", "1"], "chosen twice"),
        (600, ["a.csv"], "given twice"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(samples, options, words):
    assert (
        words in invoke("modes", record("a.csv", samples=samples), *options, "--out", "out", status=2).output
    )
    assert not Path("out").exists()
