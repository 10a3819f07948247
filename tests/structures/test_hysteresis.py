import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from abcsubsim import InputError
from abcsubsim.structures.hysteresis import trace

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
turning_points = st.lists(st.floats(-4, 4), min_size=1, max_size=25)
exponents = st.floats(0.4, 15)


def through(points, steps):
    return np.concatenate(
        [np.linspace(a, b, steps + 1)[1:] for a, b in zip([0, *points], points, strict=False)]
    )


def parallel_springs(exponent, path):
    """Elastoplastic springs side by side obey both Masing rules by construction."""
    yields = np.concatenate([[0], np.geomspace(1e-6, 0.05, 400), np.linspace(0.0501, 4.5, 6000)])
    backbone = solve_ivp(
        lambda _, f: 1 - np.abs(f) ** exponent, (0, 4.5), [0], t_eval=yields, rtol=1e-11, atol=1e-13
    ).y[0]
    slopes = np.diff(backbone) / np.diff(yields)
    stiffnesses = -np.diff(slopes, append=0)
    stretch, forces = np.zeros(len(stiffnesses)), []
    for change in np.diff(path, prepend=0):
        stretch = np.clip(stretch + change, -yields[1:], yields[1:])
        forces.append(stiffnesses @ stretch)
    return np.array(forces)


def masing(exponent, path):
    return trace("masing", {"stiffness": 1, "strength": 1, "exponent": exponent}, path)


@seeded
@given(turning_points, exponents, st.sampled_from([1, 7]))
def test_masing_matches_parallel_springs(points, exponent, steps):
    path = through(points, steps)
    np.testing.assert_allclose(masing(exponent, path), parallel_springs(exponent, path), atol=1e-4)


def test_the_springs_tell_a_law_without_memory_apart():
    # By the first rule alone, the last branch would run on from the reversal at 0.5.
    path = np.array([2, -1, 1, 0.5, 1.9])
    forgetful = masing(3, path)[3] + 2 * masing(3, [(1.9 - 0.5) / 2])[0]
    assert abs(forgetful - parallel_springs(3, path)[-1]) > 0.1


def test_loops_nest_to_any_depth():
    path = np.append(np.linspace(3, 0.01, 3000) * (-1.0) ** np.arange(3000), [1.5, -2.5, 4])
    np.testing.assert_allclose(masing(4, path), parallel_springs(4, path), atol=1e-4)


def test_bilinear_hardens_kinematically():
    parameters = {"stiffness": 2, "post_yield_stiffness": 0.5, "yield_displacement": 1}
    np.testing.assert_allclose(trace("bilinear", parameters, [1, 3, 1, -1, 0]), [2, 3, -1, -2, 0])


def bouc_wen(exponent, beta, path):
    values = {"stiffness": 100, "post_yield_stiffness": 10, "yield_displacement": 0.01}
    forces = trace("bouc_wen", {**values, "exponent": exponent, "beta": beta}, 0.01 * np.asarray(path))
    return (forces - 0.1 * np.asarray(path)) / 0.9


@pytest.mark.parametrize("beta", [0.02, 0.5, 0.75, 1])
@pytest.mark.parametrize("exponent", [0.5, 1, 2, 6, 14, 400])
def test_bouc_wen_solves_its_equation(exponent, beta):
    points, expected = [0.3, -0.2, 1.1, 0.9, 1.5, -3, -2.6, -2.9, -1, -1.2, 12, 9, 9.3, -0.5, 0.1], [0.0]
    for start, end in zip([0, *points], points, strict=False):

        def slope(_, z, sign=np.sign(end - start)):  # noqa: B008
            return 1 - min(abs(z[0]), 1.001) ** exponent * (beta * np.sign(z[0] * sign) + 1 - beta)

        stops = np.linspace(start, end, 61)[1:]
        expected += list(
            solve_ivp(slope, (start, end), expected[-1:], "LSODA", stops, rtol=1e-10, atol=1e-12).y[0]
        )
    np.testing.assert_allclose(bouc_wen(exponent, beta, through(points, 60)), expected[1:], atol=1e-4)
    np.testing.assert_allclose(bouc_wen(exponent, beta, points), expected[60::60], atol=1e-4)


@pytest.mark.parametrize("exponent", [0.5, 2, 14])
def test_bouc_wen_gathers_no_error_over_many_reversals(exponent):
    for drift in np.geomspace(1e-3, 8, 30):
        assert np.ptp(bouc_wen(exponent, 0.8, drift + 1e-12 * (np.arange(2000) % 2))) < 1e-5


@seeded
@given(turning_points, turning_points, exponents, st.sampled_from(["bilinear", "masing", "bouc_wen"]))
def test_a_closed_loop_never_creates_energy(history, loop, exponent, law):
    parameters = {"stiffness": 1, "post_yield_stiffness": 0.1, "yield_displacement": 1, "exponent": exponent}
    if law == "masing":
        parameters = {"stiffness": 1, "strength": 1, "exponent": exponent}
    if law == "bilinear":
        del parameters["exponent"]
    path = through([*history, *loop, history[-1]], 200)
    cycle = slice(200 * len(history) - 1, None)
    drifts, forces = path[cycle], trace(law, parameters, path)[cycle]
    # A Bouc-Wen loop that closes in drift need not close in force: it may draw on the energy stored before.
    hysteretic = forces - 0.1 * drifts
    released = (hysteretic[0] ** 2 - hysteretic[-1] ** 2) / (2 * 0.9) if law == "bouc_wen" else 0
    assert np.trapezoid(forces, drifts) + released > -1e-3


def test_missing_and_unknown_parameters_are_named():
    with pytest.raises(InputError, match="strength"):
        trace("masing", {"stiffness": 1, "exponent": 2}, [1])
    with pytest.raises(InputError, match="no parameter 'strength'"):
        trace("linear", {"stiffness": 1, "strength": 2}, [1])


@pytest.mark.parametrize(("gamma", "delta"), [(800, -1100), (500, 500), (300, 900), (0, 0), (400, -400)])
def test_classical_bouc_wen_is_exact_over_moves_of_any_length(gamma, delta):
    points, z, expected = [2e-3, -1e-3, -0.99e-3, -4e-3, 1e-5, 3e-3], 0.0, []
    for start, end in zip([0, *points], points, strict=False):

        def slope(_, z, sign=np.sign(end - start)):  # noqa: B008
            return 5e4 - gamma * sign * z - delta * np.abs(z)

        z = solve_ivp(slope, (start, end), [z], rtol=1e-11, atol=1e-11).y[0, -1]
        expected.append(4e4 * end + z)
    values = {"stiffness": 4e4, "hysteretic_stiffness": 5e4, "beta_gamma": gamma, "beta_delta": delta}
    np.testing.assert_allclose(trace("bouc_wen_classical", values, points), expected, atol=1e-5)
    np.testing.assert_allclose(
        trace("bouc_wen_classical", values, through(points, 40))[39::40], expected, atol=1e-5
    )
