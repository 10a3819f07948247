"""The sentences that an engineer reads first."""

import pytest
from support import runs
from support.runs import invoke

from abcsubsim.inference.comparing.standings import Standing
from abcsubsim.prediction.periods import Mode
from abcsubsim.reporting.key_numbers import about_modes
from abcsubsim.reporting.ranking import shared_error_text


def said_of(width, **periods):
    common = {"model": "m", "number": 1, "damping_ratio": (0.02, 0.03, 0.04)}
    modes = [Mode(event=name, period=(t - width, t, t + width), **common) for name, t in periods.items()]
    return " ".join(about_modes(modes))


def test_a_change_is_against_the_first_event_and_in_stiffness_too():
    said = said_of(0.001, a=1.0, b=1.001, c=0.8**-0.5, d=0.9**-0.5, e=1.25**-0.5)
    assert "the period is 1 s in a" in said
    assert "5.4 to 12 % longer in c and d, as if the building were 10 to 20 % softer" in said
    assert "11 % shorter in e, as if the building were 25 % stiffer" in said


def test_a_difference_within_the_intervals_is_no_change():
    assert "not clearly different" in said_of(0.04, a=1.0, b=1.05)


@pytest.mark.parametrize(("shared", "is_said"), [(0.0, False), (99.0, True)])
def test_error_bars_that_overlap_only_by_what_they_share_are_explained(shared, is_said):
    standings = [Standing(name, value, 100.0, 0.5, 0.5, shared) for name, value in (("a", 80), ("b", 0))]
    assert bool(shared_error_text(standings)) == is_said


def test_a_simulators_parameters_come_first_and_keep_their_unit(tmp_path):
    model = runs.python_model(tmp_path, runs.EXACT)
    model["parameters"]["k"]["unit"] = "kN/mm"
    said = invoke("run", runs.write_study(tmp_path, {"own": model}), "--out", tmp_path / "out").stdout
    line = said.splitlines()[1]
    assert line.startswith("By own") and "kN/mm" in line
    assert float(line.split("k is ")[1].split()[0]) == pytest.approx(runs.STIFFNESS, rel=0.02)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert ") in kN/mm." in page.split("The priors of own")[1] and "SI units" not in page
