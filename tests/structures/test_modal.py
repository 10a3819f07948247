from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal

from abcsubsim import InputError, Sensor, ShearBuilding
from abcsubsim.structures.modal import ModalModel, modal_parameters

MOTIONS = np.random.default_rng(0).normal(0, 1, (61, 2))
SENSORS = [Sensor("displacement", 2), Sensor("drift", 1), Sensor("drift", 2), Sensor("acceleration", 2)]
ONE_MODE = {"frequency": 2, "damping_ratio": 0.05, "shape_1": 1.3}


def one_mode(times):
    sensors = [Sensor("displacement", 1), Sensor("acceleration", 1)]
    return ModalModel(modes=1, ground=MOTIONS[:, 0], dt=0.02, sensors=sensors, times=times)


@pytest.mark.parametrize(("hertz", "ratio"), [(1e-3, 0.05), (2, 0), (2, 1), (9, 4), (400, 0.02)])
@pytest.mark.parametrize("readings", [1, 3, 101])
def test_a_mode_is_exact_at_any_time(hertz, ratio, readings):
    fine, omega = np.arange(60 * readings + 1) * 0.02 / readings, 2 * np.pi * hertz
    ground = np.interp(fine, 0.02 * np.arange(61), MOTIONS[:, 0])
    spring = [-(omega**2), -2 * ratio * omega]
    system = ([[0, 1], spring], [[0], [-1]], 1.3 * np.array([[1, 0], spring]), [[0], [1 - 1.3]])
    exact = signal.lsim(system, ground, fine, X0=[1e-3, -0.02])[1]
    values = {
        "frequency": hertz,
        "damping_ratio": ratio,
        "initial_displacement": 1e-3,
        "initial_velocity": -0.02,
    }
    scale = np.abs(exact).max(axis=0)
    np.testing.assert_allclose(one_mode(fine)(ONE_MODE | values)[0] / scale, exact / scale, atol=1e-7)


@pytest.mark.parametrize("forced", [False, True])
def test_all_the_modes_of_a_building_give_its_response(forced):
    drive = (
        {"ground": MOTIONS[:, 0], "force_story": 2} if forced else {"ground": MOTIONS, "supports": ("a", "b")}
    )
    shared = {"dt": 0.02, "sensors": SENSORS, "times": np.linspace(0, 1.2, 47), **drive}
    shared["fixed"] = {} if forced else {"weight_a": 0.3}
    building = ShearBuilding(masses=[2, 1], law="linear", substeps=40, **shared)
    physical = {"stiffness_1": 500, "stiffness_2": 300, "rayleigh_mass": 0.4, "rayleigh_stiffness": 2e-3}
    periods, ratios = building.periods_and_damping(physical)
    shapes = linalg.eigh([[800, -300], [-300, 300]], np.diag([2, 1]))[1]
    shapes *= shapes[1] if forced else [2, 1] @ shapes
    by_mode = {
        "frequency": 1 / periods[0],
        "damping_ratio": ratios[0],
        "shape_1": shapes[0],
        "shape_2": shapes[1],
    }
    values = {f"{name}_{2 - mode}": each[mode] for name, each in by_mode.items() for mode in (0, 1)}
    modal, expected = ModalModel(modes=2, **shared), building(physical)[0]
    np.testing.assert_allclose(
        modal(values)[0] / expected.std(axis=0), expected / expected.std(axis=0), atol=1e-4
    )
    np.testing.assert_allclose(modal.periods_and_damping(values), (periods, ratios))


def test_a_draw_does_not_depend_on_its_batch_and_a_hopeless_one_gives_nan():
    model, hertz = one_mode(np.linspace(0, 1.2, 40)), [*np.linspace(1, 9, 10), -1, np.nan, 1e9]
    together = model(ONE_MODE | {"frequency": hertz})
    np.testing.assert_array_equal(together[9], model(ONE_MODE | {"frequency": 9})[0])
    assert np.isnan(together[10:]).all()
    weights = np.random.default_rng(0).random(together[0].shape)
    squares = model.sum_of_squares(ONE_MODE | {"frequency": hertz}, together[0], weights)
    np.testing.assert_allclose(squares, np.sum((weights * (together - together[0])) ** 2, axis=(1, 2)))


def test_shapes_are_named_by_floor():
    assert [name for name in modal_parameters([Sensor("drift", 3)]) if "shape" in name] == [
        "shape_2",
        "shape_3",
    ]
    model = one_mode([1.0])
    with pytest.raises(InputError, match="no parameter 'shape_4'"):
        model(ONE_MODE | {"shape_4": 1})
    np.testing.assert_array_equal(replace(model, floors=[4])(ONE_MODE | {"shape_4": 1}), model(ONE_MODE))
    with pytest.raises(InputError, match="needs shape_1 for mode 1"):
        model({"frequency": 1, "damping_ratio": 0})
