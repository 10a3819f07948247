"""What an engineer first sees of each kind of study, on clean synthetic data."""

import json
import re
from pathlib import Path

import pytest
from support import buildings, runs
from support.browser import CHROMIUM, browse
from support.cyclic_tests import bilinear_forces, noisy, through, write_test
from support.runs import invoke, read_rows
from support.study_files import ROOT

from abcsubsim.records import write_table
from abcsubsim.store.output_folder import claim_folder
from abcsubsim.study.events import Event, notices_in_short
from abcsubsim.synthesis.ambient import DT, random_record

FRAMES = b"""<!doctype html>
<iframe src="report" width="1200"></iframe><iframe src="report" width="400"></iframe>
<script>onload = () => {
  const [wide, narrow] = [...document.querySelectorAll("iframe")].map(each => each.contentDocument);
  const bottom = query => wide.querySelector(query).getBoundingClientRect().bottom;
  const sizes = [wide.documentElement.scrollHeight, bottom(".lead"), bottom("img")];
  document.title = JSON.stringify([...sizes, narrow.documentElement.scrollWidth]);
}</script>"""


def cyclic_tests(count):
    x = through(step=0.7)  # So coarse that the rows miss the corners.
    forces = (noisy(bilinear_forces(x), 0.01, seed) for seed in range(count))
    return [write_test(Path(f"test_{at}.csv"), x, each) for at, each in enumerate(forces)]


def ten_events():
    events = [buildings.shaken(seed, drag=0.3) for seed in range(10)]
    grounds = [
        buildings.write(f"quake_{at}.csv", each, "acceleration", [0], 0) for at, each in enumerate(events)
    ]
    floors = [
        buildings.write(f"floors_{at}.csv", each, "acceleration", [2, 4], 0.1, at)
        for at, each in enumerate(events)
    ]
    invoke("init", "--ground", *grounds, "--response", *floors, "--floors", "2,4")
    study = Path("study.yaml")
    study.write_text(study.read_text().replace("# heights:", "heights:"))
    return ["run", "study.yaml"]


def ambient():
    write_table(
        Path("a.csv"), {f"floor_{at}": each for at, each in enumerate(random_record(1)[1].T, 1)}, dt=DT
    )
    return ["modes", "a.csv"]


def slow_simulator():
    models = {
        "own": runs.python_model(Path(), runs.EXACT),
        "stiff": runs.OVERDAMPED,
    }
    return ["run", runs.write_study(Path(), models, sampler={"max_simulations": 100})]


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
@pytest.mark.parametrize(
    ("job", "words"),
    [
        (lambda: ["fit", ROOT / "examples/cyclic_test/test.csv"], "ductility"),
        (lambda: ["fit", *cyclic_tests(3), "--together"], "take Steel01"),
        (ten_events, "By linear, the peak drift"),
        (ambient, "5 modes"),
        (slow_simulator, "favour own"),
    ],
    ids=["test", "series", "building", "ambient", "slow"],
)
def test_the_answer_is_short_and_comes_first(job, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = invoke(*job(), "--out", "out").stdout
    page = Path("out/report.html").read_bytes()
    document, _ = browse(FRAMES, tmp_path / "profile", page)
    length, verdict, picture, narrow = json.loads(re.search("<title>(.*?)</title>", document)[1])
    print(f"\n{said}{length} px long; the picture ends at {picture:.0f}")
    assert length <= 4000 and verdict < picture <= 900 and narrow <= 400
    assert len(said.splitlines()) <= 25 and words in said and words.encode() in page
    assert "Warning" not in said and said.count("Notice:") <= 2
    assert len(list(Path("out/figures").glob("*.svg"))) == page.count(b"<img") and b"<!--" not in page
    tables = sorted(Path("out/tables").glob("*.csv"))
    assert len(tables) == page.count(b"<table") and read_rows(tables[0])
    assert "cannot be told apart" not in said


def test_a_notice_on_each_event_is_said_once():
    def event(name, *notices):
        blank = dict.fromkeys(("ground", "ground_dt", "times", "values", "channels", "label"))
        return Event(**blank, name=name, notices=notices)

    events = [
        event(f"q{at}", f"g{at}.csv: it has no times.", f"Times count from {at}.5 s.") for at in range(3)
    ]
    short = notices_in_short([*events, event("odd", "A sensor is dead.")])
    assert len(short) == 3 and "Likewise in 2 more" in short[0] and short[2] == "Event odd: A sensor is dead."
    series = [event("a", "a, b: 6 rows are idle.", "c: 7 rows are idle."), event("b"), event("c")]
    assert len(notices_in_short(series)) == 1


def test_new_figures_replace_ours_and_spare_the_users(tmp_path):
    def publish(*names):
        with claim_folder(tmp_path, ()) as folder, folder.publishing() as staging:
            (staging / "figures").mkdir()
            for name in names:
                (staging / "figures" / name).write_text("ours")
        return {each.name: each.read_text() for each in (tmp_path / "figures").iterdir()}

    publish("old", "edited")
    for name in ("edited", "added"):
        (tmp_path / "figures" / name).write_text("mine")
    assert publish("new", "edited") == {"new": "ours", "edited": "mine", "added": "mine"}
    with claim_folder(tmp_path, ()) as folder:
        folder.remove_own("figures")
    assert {each.name for each in (tmp_path / "figures").iterdir()} == {"edited", "added"}
