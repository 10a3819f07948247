"""What every listed law must satisfy. Run this file to rewrite the table in docs/laws.md."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from abcsubsim import Sensor, ShearBuilding
from abcsubsim.structures.hysteresis import trace
from abcsubsim.structures.law import Scales
from abcsubsim.structures.laws import LAWS

PAGE = Path(__file__).parents[2] / "docs/laws.md"
TABLE = re.compile(r"^\| Law \| Parameters .*?\n\n", re.DOTALL | re.MULTILINE)
TURNS = 0.01 * np.array([0, 0.5, -0.7, 2, -1, 1.2, 0.8, 3, -3, 0.3, -0.2, 1.5])


@pytest.fixture(params=LAWS)
def law(request):
    return LAWS[request.param]


# A building's kernel takes seconds to compile, so the quick tests shake only these.
QUICK = ("linear", "bilinear", "masing", "bouc_wen")
shaken = pytest.mark.parametrize(
    "law",
    [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in LAWS],
    indirect=True,
)


def through(turns, steps):
    return np.interp(np.arange((len(turns) - 1) * steps + 1) / steps, np.arange(len(turns)), turns)


def values_of(law):
    return {**law.defaults(law.example), **law.example}


def is_physical(law, values):
    return all(eval(each.expression, {}, dict(values)) for each in law.constraints)


def physical_draws(law, count):
    """From the law's own priors, for data like those of its example."""
    force = np.abs(trace(law.name, law.example, through(TURNS, 10))).max()
    priors, rng = law.priors(Scales(stiffness=100, drift=0.03, force=force)), np.random.default_rng(0)

    def draw(spec):
        if not isinstance(spec, dict):
            return spec
        ((kind, ends),) = spec.items()
        return {"uniform": rng.uniform, "loguniform": lambda *ends: np.exp(rng.uniform(*np.log(ends)))}[kind](
            *ends
        )

    draws = (
        {**law.defaults(priors), **{name: draw(spec) for name, spec in priors.items()}}
        for _ in range(20 * count)
    )
    kept = [values for values in draws if is_physical(law, values)]
    assert len(kept) >= count, "the constraints leave too little of the priors"
    return kept[:count]


def least_work(name, values):
    """The lowest that the work done on a story ever gets, as a share of the work's traffic."""
    path = through([*TURNS, *[0.02, -0.01] * 10, *[0.01, 0.004] * 20], 100)
    forces = trace(name, values, path)
    work = (forces[1:] + forces[:-1]) / 2 * np.diff(path)
    return np.cumsum(work).min() / np.abs(work).sum()


def building_of(law):
    times = 0.02 * np.arange(301)
    return ShearBuilding(
        masses=[0.5, 0.4],
        law=law.name,
        ground=1.2 * np.sin(7 * times) * np.sin(np.pi * times / 6),
        dt=0.02,
        sensors=[Sensor("drift", 1), Sensor("drift", 2)],
        times=times,
        fixed={"damping": 0.5},
        substeps=4,
    )


def test_the_example_is_whole_and_physical(law):
    values = values_of(law)
    assert all(each.low <= values[name] <= each.high for name, each in law.parameters.items())
    assert is_physical(law, values)
    assert not building_of(law).findings_about(law.example)
    assert law.rows >= len(law.parameters)


def test_the_priors_are_whole_and_possible(law):
    for values in physical_draws(law, 30):
        assert all(each.low <= values[name] <= each.high for name, each in law.parameters.items())


def test_the_stated_slopes_are_true(law):
    values, path = values_of(law), through(TURNS, 200)
    row = [values[name] for name in law.parameters]
    assert trace(law.name, values, [1e-7])[0] / 1e-7 == pytest.approx(law.initial_stiffness(row), rel=0.01)
    if not law.steepest_reached:
        assert np.max(np.diff(trace(law.name, values, path)) / np.diff(path)) < 1.01 * law.steepest(row)


def test_the_force_does_not_depend_on_how_finely_the_path_is_cut(law):
    fine = trace(law.name, law.example, through(TURNS, 200))[::200]
    np.testing.assert_allclose(trace(law.name, law.example, TURNS), fine, atol=0.01 * np.abs(fine).max())
    np.testing.assert_array_equal(
        trace(law.name, law.example, TURNS.repeat(2))[1::2], trace(law.name, law.example, TURNS)
    )


MAKES_ENERGY = pytest.mark.xfail(strict=True, reason="as their twins do, in small cycles: see docs/laws.md")


@pytest.mark.parametrize(
    "law",
    [
        pytest.param(name, marks=MAKES_ENERGY if name in ("pinching", "menegotto_pinto") else ())
        for name in LAWS
    ],
    indirect=True,
)
def test_a_physical_story_never_gives_back_more_work_than_it_took(law):
    assert min(least_work(law.name, values) for values in physical_draws(law, 30)) > -1e-4


def test_an_unphysical_story_does():
    stiffening = {**LAWS["bilinear"].example, "post_yield_stiffness": 150}
    assert not is_physical(LAWS["bilinear"], stiffening)
    assert least_work("bilinear", stiffening) < -0.01


@shaken
def test_a_building_converges_as_its_step_shrinks(law):
    building = building_of(law)
    converged = replace(building, substeps=64)(law.example)
    assert np.abs(converged).max() > 0.01
    np.testing.assert_allclose(building(law.example), converged, atol=0.01 * np.abs(converged).max())


@shaken
def test_a_draw_does_not_depend_on_its_batch(law):
    singles, building = physical_draws(law, 21), building_of(law)
    draws = {name: np.array([each[name] for each in singles]) for name in law.parameters}
    together = building(draws)
    for row in (0, 9, 20):
        np.testing.assert_array_equal(
            building({name: each[row] for name, each in draws.items()})[0], together[row]
        )
    data, weights = building(law.example)[0], np.random.default_rng(0).random(together[0].shape)
    expected = np.sum((weights * (together - data)) ** 2, axis=(1, 2))
    np.testing.assert_allclose(building.sum_of_squares(draws, data, weights), expected)


@shaken
def test_hopeless_draws_give_nan_and_spare_their_neighbours(law):
    building, first = building_of(law), next(iter(law.parameters))
    responses = building({**law.example, first: [1e30, law.example[first], -1, np.nan, np.inf]})
    assert np.isnan(responses[[0, 2, 3, 4]]).all()
    np.testing.assert_array_equal(responses[1], building(law.example)[0])


def table():
    def describe(name, each):
        lowest = f"from {each.low:g}" if each.low > -np.inf else "either sign"
        notes = [each.unit, each.low and lowest, each.high < np.inf and f"at most {each.high:g}"]
        notes.append(each.default is not None and f"default {each.default:g}")
        return f"`{name}` {each.symbol}".strip() + (
            f" ({', '.join(filter(None, notes))})" if any(notes) else ""
        )

    rows = [["Law", "Parameters", "Restoring force r at drift x", "Constraints"], ["---"] * 4]
    for name, law in LAWS.items():
        parameters = ", ".join(describe(*each) for each in law.parameters.items())
        constraints = "; ".join(f"`{each.expression}`" for each in law.constraints)
        rows.append([f"`{name}`", parameters, law.formula.replace("|", "\\|"), constraints or "None"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows) + "\n"


def test_the_page_has_todays_table():
    assert TABLE.findall(PAGE.read_text(encoding="utf-8")) == [table()], f"run: python {__file__}"


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(lambda _: table(), PAGE.read_text(encoding="utf-8")), encoding="utf-8")
