from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from support.problems import reference_columns

from abcsubsim import InputError, Sensor, ShearBuilding

OSCILLATOR = {"stiffness": 1, "post_yield_stiffness": 0.1, "yield_displacement": 0.02, "damping": 0.02}
MASING = {
    "stiffness": 2.5e8,
    "strength": 1.75e6,
    "exponent": 4,
    "rayleigh_mass": 0.293,
    "rayleigh_stiffness": 2.64e-4,
}


def three_stories(law="masing"):
    return ShearBuilding(
        masses=[1.25e5] * 3,
        law=law,
        ground=reference_columns("masing_building", "ground")[:, 1],
        dt=0.02,
        sensors=[Sensor("drift", story) for story in (1, 2, 3)],
        times=reference_columns("masing_building", "noise_free")[:, 0],
        substeps=6,
    )


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_the_oscillator_is_within_one_percent_of_the_noise():
    truth = reference_columns("oscillator", "noise_free")
    ground = 0.26 * reference_columns("oscillator", "ground")[:, 1]
    sensors = [Sensor("displacement", 1)]
    building = ShearBuilding(
        masses=[1], law="bilinear", ground=ground, dt=0.01, sensors=sensors, times=truth[:, 0]
    )
    building = building.with_step_for({name: (0, value) for name, value in OSCILLATOR.items()})
    assert rms(building(OSCILLATOR)[0] - truth[:, 1:]) < 0.01 * 6.43e-4


def test_the_building_is_within_one_percent_of_the_noise_at_its_priors_step():
    ranges = {**MASING, "stiffness": (5.6e7, 1.12e9), "rayleigh_stiffness": (0, 1.5e-3)}
    response = three_stories().with_step_for(ranges)(MASING)[0]
    assert rms(response - reference_columns("masing_building", "noise_free")[:, 1:]) < 0.01 * 3e-4


def test_every_quantity_matches_the_exact_linear_response_between_steps():
    masses, stiffness, dashpots = (
        np.array([2.0, 1.5, 1.0]),
        np.array([900, 700, 400.0]),
        np.array([3, 0, 1.0]),
    )
    to_drift = np.eye(3) - np.eye(3, k=-1)
    k = to_drift.T @ np.diag(stiffness) @ to_drift
    c = to_drift.T @ np.diag(dashpots) @ to_drift + 0.4 * np.diag(masses) + 1e-3 * k
    absolute = -np.hstack([k, c]) / masses[:, None]
    outputs = np.vstack([np.eye(3, 6), to_drift @ np.eye(3, 6), absolute])
    system = (
        np.vstack([np.eye(3, 6, 3), absolute]),
        np.repeat([[0], [-1]], 3, axis=0),
        outputs,
        np.zeros((9, 1)),
    )
    ground = reference_columns("masing_building", "ground")[:, 1]
    fine = np.arange(500 * 7 + 1) * 0.02 / 7
    exact = signal.lsim(system, np.interp(fine, 0.02 * np.arange(len(ground)), ground), fine)[1][::5]

    sensors = [
        Sensor(quantity, story)
        for quantity in ("displacement", "drift", "acceleration")
        for story in (1, 2, 3)
    ]
    fixed = {"stiffness": stiffness, "damping": dashpots, "rayleigh_mass": 0.4}
    building = ShearBuilding(
        masses=masses,
        law="linear",
        ground=ground,
        dt=0.02,
        sensors=sensors,
        times=fine[::5],
        fixed=fixed,
        substeps=5,
    )

    def error(building):
        return np.max(
            np.abs(building({"rayleigh_stiffness": 1e-3})[0] - exact).max(axis=0) / exact.std(axis=0)
        )

    assert error(building) < 5e-3
    assert error(building.refined()) < error(building) / 4


def test_a_draw_too_stiff_for_the_step_gets_a_shorter_one():
    building, stiff = three_stories(), {**MASING, "stiffness": 5e10}
    converged = replace(building, substeps=400)(stiff)
    assert rms(building(stiff) - converged) < 0.02 * rms(converged)
    assert rms(building.refined()(stiff) - converged) < rms(building(stiff) - converged) / 2


def test_a_long_decay_nests_more_loops_than_there_is_room_for_at_first():
    ground = np.zeros(4001)
    ground[1] = 30
    times = np.arange(1, 4001) * 0.02
    building = ShearBuilding(
        masses=[1],
        law="masing",
        ground=ground,
        dt=0.02,
        sensors=[Sensor("drift", 1)],
        times=times,
        substeps=4,
    )
    drift = building({"stiffness": 400, "strength": 8, "exponent": 4})[0, :, 0]
    assert np.count_nonzero(np.diff(np.sign(np.diff(drift)))) > 400
    assert np.ptp(drift[-100:]) < np.ptp(drift[100:200])


def test_loops_follow_the_response():
    drifts, forces = three_stories().loops(MASING)
    np.testing.assert_allclose(
        drifts[4::4], reference_columns("masing_building", "noise_free")[:, 1:], atol=3e-5
    )
    assert 0.99 * 1.75e6 < np.abs(forces[:, 0]).max() <= 1.75e6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": np.array([11.0])}, "ground motion's end"),
        ({"sensors": [Sensor("drift", 4)]}, "story from 1 to 3"),
        ({"masses": [1, 0, 1]}, "positive"),
        ({"law": "plastic"}, "no law"),
    ],
)
def test_an_impossible_building_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        replace(three_stories(), **change)


def test_absurd_frequencies_are_refused():
    with pytest.raises(InputError, match="units of the masses"):
        three_stories("linear").with_step_for({"stiffness": (0, 1e22)})


def test_an_exponent_beyond_the_table_is_pointed_out():
    assert "0.02 to 500" in three_stories().warnings_about({**MASING, "exponent": [4, 900]})[0]
    assert not three_stories().warnings_about(MASING)
    mixed = three_stories(("masing", "bouc_wen", "masing"))
    values = {**MASING, "post_yield_stiffness": 0, "yield_displacement": 1, "exponent_2": [900, 0.01]}
    assert [finding.kind for finding in mixed.findings_about(values)] == ["bouc_wen_exponent"]
