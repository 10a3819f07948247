"""Supports, forces, masses, initial states and mixed laws, against SciPy's integrator."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from abcsubsim import InputError, Sensor, ShearBuilding
from abcsubsim.structures.laws import LAWS

DT = 0.05
SAMPLES = DT * np.arange(41)
MOTIONS = np.random.default_rng(0).normal(0, 1.5, (41, 3))
TIMES = np.linspace(0, 2, 58)
SENSORS = [
    Sensor(quantity, story) for quantity in ("displacement", "drift", "acceleration") for story in (1, 2)
]
LINEAR = {"stiffness_1": 120, "stiffness_2": 80, "damping": 0.6, "rayleigh_mass": 0.3}


def building(**changes):
    keys = {"masses": [1.0, 0.7], "law": "linear", "ground": MOTIONS[:, 0], "substeps": 10}
    return ShearBuilding(dt=DT, sensors=SENSORS, times=TIMES, **keys | changes)


def linear_springs(drifts, z, rates):
    return np.array([120, 80]) * drifts, 0 * z


def integrated(
    springs=linear_springs, ground=0 * SAMPLES, force=0 * SAMPLES, masses=(1, 0.7), start=(0,) * 4
):
    """What SENSORS read. The force is on the upper floor; `springs` gives forces, and their states' rates."""

    def rates_and_accelerations(time, state):
        x, v, z = state.reshape(3, 2)
        rates = np.diff(v, prepend=0)
        forces, z_rates = springs(np.diff(x, prepend=0), z, rates)
        net = np.diff(forces + 0.6 * rates, append=0) + [0, np.interp(time, SAMPLES, force)]
        absolute = net / masses - 0.3 * v
        return np.concatenate([v, absolute - np.interp(time, SAMPLES, ground), z_rates]), absolute

    states = solve_ivp(
        lambda *at: rates_and_accelerations(*at)[0],
        (0, 2),
        [*start, 0, 0],
        t_eval=TIMES,
        rtol=1e-7,
        atol=1e-10,
    ).y.T
    absolute = [rates_and_accelerations(*at)[1] for at in zip(TIMES, states, strict=True)]
    return np.hstack([states[:, :2], np.diff(states[:, :2], prepend=0), absolute])


def error(response, exact):
    return np.max(np.abs(response - exact).max(axis=0) / np.abs(exact).max(axis=0))


def test_supports_are_mixed_by_each_draws_weights():
    bridge = building(ground=MOTIONS, supports=("bent", "east", "west"))
    weights = {"weight_bent": [0.5, 1.2], "weight_east": [0.2, -0.4]}
    responses = bridge(LINEAR | weights)
    for response, mixed in zip(responses, ([0.5, 0.2, 0.3], [1.2, -0.4, 0.2]), strict=True):
        np.testing.assert_allclose(response, building(ground=MOTIONS @ mixed)(LINEAR)[0], atol=1e-11)
    assert error(responses[0], integrated(ground=MOTIONS @ [0.5, 0.2, 0.3])) < 1e-3
    unscaled = {"weight_bent": 5, "weight_east": 2, "weight_west": 3}
    np.testing.assert_allclose(bridge(LINEAR | unscaled)[0], responses[0], atol=1e-11)
    with pytest.raises(InputError, match="needs weight_west"):
        bridge(LINEAR | {"weight_bent": 1})


def test_a_force_moves_the_masses_of_each_draw():
    forced = building(force_story=2)
    draws = LINEAR | {"mass_2": [0.7, 0.4, 0, -1]}
    responses = forced(draws)
    assert error(responses[1], integrated(force=MOTIONS[:, 0], masses=(1, 0.4))) < 1e-3
    np.testing.assert_array_equal(responses[0], forced(LINEAR)[0])
    assert np.isnan(responses[2:]).all()
    squares = forced.sum_of_squares(draws, responses[0], np.ones_like(responses[0]))
    np.testing.assert_allclose(squares, np.sum((responses - responses[0]) ** 2, axis=(1, 2)), atol=1e-25)


def test_the_step_suits_the_lightest_mass():
    light = building(masses=[0.05, 0.05]).with_step_for(LINEAR)
    assert building().with_step_for(LINEAR | {"mass": (0.05, 2)}).substeps == light.substeps > 3


def test_an_initial_state_costs_no_accuracy():
    start = {"initial_displacement": 0.02, "initial_velocity_1": 0.3, "initial_velocity_2": -0.4}
    moving = integrated(ground=MOTIONS[:, 0], start=(0.02, 0.02, 0.3, -0.4))
    free = integrated(start=(0.02, 0.02, 0.3, -0.4))[:, :4]
    coarse, fine = (building(ground=0 * SAMPLES, substeps=n)(LINEAR | start)[0, :, :4] for n in (8, 32))
    assert error(fine, free) < error(coarse, free) / 4**3 * 1.2, "a damped building is of third order"
    assert error(building()(LINEAR | start)[0], moving) < 1e-3
    np.testing.assert_allclose(building()(LINEAR | {"initial_velocity": 0}), building()(LINEAR), atol=1e-11)


def test_classical_bouc_wen_under_duffing_solves_its_equations():
    def springs(x, z, v):
        z_rate = 80 * v[0] - 60 * z[0] * abs(v[0]) + 75 * abs(z[0]) * v[0]
        return np.array([40 * x[0] + z[0], 80 * x[1] + 2e5 * x[1] ** 3]), [z_rate, 0]

    values = {"stiffness_1": 40, "hysteretic_stiffness": 80, "beta_gamma": 60, "beta_delta": -75}
    mixed = building(law=("bouc_wen_classical", "duffing"), force_story=2, substeps=40)
    exact = integrated(springs, force=MOTIONS[:, 0])
    assert error(mixed(LINEAR | values | {"cubic_stiffness": 2e5})[0], exact) < 1e-3
    assert error(mixed(LINEAR | values | {"cubic_stiffness": 0})[0], exact) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bouc_wen", "duffing"])
def test_a_law_is_the_same_beside_another(name):
    """Masing's law with a great strength is linear, and has tables and memory of its own."""
    values = {f"{key}_2": value for key, value in LAWS[name].example.items()} | {"stiffness_1": 120}
    beside_linear = building(law=("linear", name))
    expected = beside_linear(values)[0]
    mixed = building(law=("masing", name))(values | {"strength_1": 1e6, "exponent_1": 2})[0]
    assert error(mixed, expected) < 1e-5
    drifts, forces = beside_linear.loops(values)
    np.testing.assert_allclose(forces[:, 0], 120 * drifts[:, 0])


def test_a_hardening_spring_gets_the_step_that_its_amplitude_needs():
    hard = building(law="duffing", substeps=2)
    draws = LINEAR | {"damping": 3, "cubic_stiffness": [0, 1e7, 1e22, -1e7]}
    responses, converged = hard(draws), replace(hard, substeps=1000)(draws | {"cubic_stiffness": 1e7})[0]
    assert error(responses[1, :, :4], converged[:, :4]) < 0.1
    assert np.isnan(responses[2:]).all()


def test_periods_and_damping_are_those_of_the_closed_form():
    equal = building(masses=[2.0, 2.0], law=("bouc_wen_classical", "bilinear"))
    values = {"stiffness_1": 30, "hysteretic_stiffness": 70, "stiffness_2": [100, -1], "rayleigh_mass": 0.3}
    values |= {"beta_gamma": 1, "beta_delta": 1, "post_yield_stiffness": 1, "yield_displacement": 1}
    periods, ratios = equal.periods_and_damping(values | {"damping": 0.5, "rayleigh_stiffness": 1e-3})
    frequencies = np.sqrt(50 * (3 + np.array([-1, 1]) * np.sqrt(5)) / 2)
    np.testing.assert_allclose(periods[0], 2 * np.pi / frequencies)
    np.testing.assert_allclose(ratios[0], 0.15 / frequencies + 0.003 * frequencies)
    assert np.isnan([periods[1], ratios[1]]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ground": MOTIONS}, "each name in supports"),
        ({"ground": MOTIONS, "supports": ("a", "b")}, "one column for each"),
        ({"ground": MOTIONS[:, :2], "supports": ("a", "a")}, "must differ"),
        ({"ground": MOTIONS[:, :2], "supports": ("a", "b"), "force_story": 1}, "not both"),
        ({"force_story": 3}, "from 1 to 2"),
        ({"law": ("linear",) * 3}, "each of the 2 stories"),
        ({"law": ("masing", "linear"), "fixed": {"strength_2": 1}}, "no parameter 'strength_2'"),
    ],
)
def test_an_impossible_excitation_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        building(**change)
