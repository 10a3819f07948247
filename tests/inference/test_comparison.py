import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.problems import Regression

from abcsubsim import InputError, Model, Settings, Uniform, compare, run, select
from abcsubsim.inference.comparing.curves import tolerance_curves

SMALL = Settings(samples=300)


def rivals(unit=1.0):
    """A parabola, and the same with a parameter that changes nothing, and a line."""
    problem = Regression()
    priors = {name: Uniform(-5 * unit, 5 * unit) for name in problem.priors}

    def parabola(p):
        return problem.simulate({name: p.get(name, 0 * p["c0"]) for name in priors})

    data = problem.data * unit
    return {
        "parabola": Model(priors, parabola, data),
        "padded": Model({**priors, "idle": stats.norm()}, parabola, data),
        "line": Model({"c0": priors["c0"], "c1": priors["c1"]}, parabola, data),
    }


@pytest.fixture(scope="module")
def comparison():
    weights = {"parabola": 3, "padded": 1, "line": 4}
    return select(rivals(), SMALL, replicates=3, prior_probabilities=weights)


def test_equal_evidences_leave_the_prior_odds(comparison):
    parabola = comparison["parabola"]
    assert comparison.best == "parabola"
    assert abs(parabola.probability - 0.75) < 4 * parabola.probability_se < 0.03
    assert abs(parabola.common_probability - 0.75) < 4 * parabola.common_probability_se < 0.15
    assert comparison["line"].probability < 1e-20


def test_an_idle_parameter_is_unidentifiable(comparison):
    assert [parameter.identified for parameter in comparison["padded"].parameters] == [
        True,
        True,
        True,
        False,
    ]


def test_the_papers_rule_divides_by_each_models_own_ball():
    result = run(Regression().model(), SMALL, seed=0)
    radius = result.final_tolerance * math.sqrt(100)
    expected = result.levels[-1].log_probability - math.log(math.pi**50 / math.gamma(51) * radius**100)
    assert compare({"m": result})["m"].own_log_evidence == pytest.approx(expected)


def test_curves_run_from_the_prior_probabilities_to_the_winners(comparison):
    curves = tolerance_curves(comparison)
    line = curves.model_probability["line"]
    assert line.value[-1] == pytest.approx(0.5, abs=0.02)
    assert line.value[0] == 0
    band = curves.log_probability["parabola"]
    assert np.all((band.low <= band.value + 1e-12) & (band.value <= band.high + 1e-12))
    exact = Regression().log_probability(0.2)
    assert np.interp(0.2, curves.tolerances, band.value) == pytest.approx(exact, abs=1)


def test_removing_a_model_leaves_the_others_alone(comparison):
    alone = select({"line": rivals()["line"]}, SMALL, replicates=3)["line"]
    assert alone.log_evidence == comparison["line"].log_evidence
    np.testing.assert_array_equal(alone.samples, comparison["line"].samples)


@settings(derandomize=True, deadline=None, max_examples=3, database=None)
@given(st.floats(-9, 9).map(lambda power: 10**power))
def test_changing_the_units_changes_no_probability(unit):
    plain, converted = select(rivals(), SMALL), select(rivals(unit), SMALL)
    for before, after in zip(plain.models, converted.models, strict=True):
        assert after.probability == pytest.approx(before.probability, abs=1e-4)
        assert after.log_evidence + 100 * math.log(unit) == pytest.approx(before.log_evidence, abs=1e-3)


def test_without_limits_the_comparison_is_at_the_smallest_tolerance():
    comparison = select(rivals(), Settings(samples=300, limit=False))
    assert comparison.basis == "common tolerance"
    assert comparison["line"].probability < 1e-6
    parabola = comparison["parabola"]
    exact = Regression().log_probability(comparison.common_tolerance)
    assert abs(parabola.common_log_probability - exact) < 4 * parabola.common_log_evidence_se


def test_runs_that_do_not_compare_are_refused(comparison):
    first = comparison["parabola"].runs[0]
    with pytest.raises(InputError, match="other data"):
        compare({"a": first, "b": run(Regression(noise=0.2).model(), SMALL, seed=0)})
    with pytest.raises(InputError, match="not independent"):
        compare({"a": [first, first]})
