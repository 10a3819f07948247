"""Supports, forces, imposed displacements, and inputs that are band-limited or periodic."""

import numpy as np
import pytest
from scipy.stats import beta, kstest
from support.event_studies import DT, TIMES, drift, event, noisy, study, waves, with_parameters
from support.runs import evidence, read_rows, run_quietly
from support.study_files import refusal, write_columns

from abcsubsim.study.loading import load_study

GROUNDS = {name: waves(seed)(TIMES) for seed, name in enumerate(("bent", "east", "west"))}
WEIGHTS = (0.5, 0.3, 0.2)
MIXED = np.average(list(GROUNDS.values()), axis=0, weights=WEIGHTS)


def response(path, values, name="linear", halvings=5):
    model = load_study(path).models[name].model
    for _ in range(halvings):
        model = model.refined() or model
    return model.responses([values])[0, :, 0]


def error(found, exact):
    return np.std(found - exact) / np.std(exact)


def test_weights_are_even_over_all_that_sum_to_one(tmp_path):
    model = load_study(study(tmp_path, **event(tmp_path, "a", GROUNDS, TIMES))).models["linear"].model
    assert model.names[2:] == ("weight_bent", "weight_east", "weight_west")
    weights = model.parameters(np.random.default_rng(0).standard_normal((5000, 5)))[:, 2:]
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    for column in weights.T:
        assert kstest(column, beta(1, 2).cdf).pvalue > 1e-3 > kstest(column, beta(1, 1.7).cdf).pvalue


@pytest.mark.slow
def test_weights_are_inferred(tmp_path):
    run_quietly(study(tmp_path, **event(tmp_path, "a", GROUNDS, noisy(drift(MIXED), 1))), tmp_path / "out")
    for row, truth in zip(read_rows(tmp_path / "out/parameters.csv"), (40, 0.6, *WEIGHTS), strict=True):
        assert abs(float(row["mean"]) - truth) < 4 * float(row["sd"]) < 0.1 * truth


def test_stated_weights_are_no_parameters(tmp_path):
    keys = event(tmp_path, "a", GROUNDS, TIMES)
    for support, weight in zip(keys["excitation"]["supports"].values(), WEIGHTS, strict=True):
        support["weight"] = weight
    assert error(response(study(tmp_path, **keys), [40, 0.6]), drift(MIXED)) < 1e-4


@pytest.mark.parametrize("batched", [False, True])
def test_a_users_simulator_gets_the_mixed_motion(tmp_path, batched):
    (tmp_path / "rigid.py").write_text(
        "import numpy as np\ndef simulate(p, ground):\n    return np.multiply.outer(p['size'], ground)\n"
    )
    models = {
        "m": {
            "simulator": {"file": "rigid.py", "batched": batched},
            "parameters": {"size": {"uniform": [0, 3]}},
        }
    }
    model = load_study(study(tmp_path, models, **event(tmp_path, "a", GROUNDS, TIMES))).models["m"].model
    found = model.responses([[2, *WEIGHTS], [1, 0, 0, 1]])[..., 0]
    np.testing.assert_allclose(found, [2 * MIXED, GROUNDS["west"]], atol=1e-12)


@pytest.mark.parametrize(
    ("times", "keys", "words"),
    [
        (TIMES[:-5], {}, "has 296 samples, and bent has 301"),
        (2 * TIMES, {}, "has a step of 0.04 s"),
        (TIMES + 3, {}, "starts at 3 s"),
        (TIMES, {"weight": 0.5}, "Give one to all, or to none"),
        (TIMES, {"file": "a.csv", "column": "bent"}, "the very values of bent"),
    ],
)
def test_supports_must_be_alike_and_distinct(tmp_path, times, keys, words):
    write_columns(tmp_path / "other.csv", {"time (s)": times, "east (m/s2)": np.sin(times)})
    given = event(tmp_path, "a", GROUNDS, TIMES)
    given["excitation"]["supports"]["east"] |= {"file": "other.csv"} | keys
    message = refusal(study(tmp_path, **given))
    assert words in message and "excitation.supports." in message


def test_a_force_moves_a_mass_that_has_a_prior(tmp_path):
    keys = event(tmp_path, "a", MIXED, TIMES)
    write_columns(tmp_path / "force.csv", {"time (s)": TIMES, "force (kN)": MIXED / 1000})
    keys["excitation"] = {"file": "force.csv", "quantity": "force"}
    path = study(tmp_path, structure={"masses": [{"uniform": [1, 3]}]}, **keys)
    assert load_study(path).models["linear"].model.names == ("stiffness", "damping", "mass_1")
    assert error(response(path, [80, 1.2, 2]), drift(-MIXED / 2)) < 1e-4


def test_a_modal_model_needs_no_masses_and_orders_its_modes(tmp_path):
    parameters = {"frequency": {"uniform": [0.5, 5]}, "damping_ratio": 0.05, "shape": {"uniform": [-2, 2]}}
    models = {"m": {"law": "modal", "modes": 2, "parameters": parameters}}
    path = study(tmp_path, models, structure=None, **event(tmp_path, "a", MIXED, TIMES))
    model = load_study(path).models["m"].model
    assert model.names == ("frequency_1", "frequency_2", "shape_1_1", "shape_1_2")
    assert model.prior_share.value == pytest.approx(0.5, rel=0.02)
    modes = [drift(MIXED, (2 * np.pi * f) ** 2, 0.2 * np.pi * f) for f in (1, 3)]
    assert error(response(path, [1, 3, 1.2, -0.4], "m"), 1.2 * modes[0] - 0.4 * modes[1]) < 1e-6


def test_each_story_has_its_own_law_and_physics(tmp_path):
    parameters = {
        "stiffness_1": {"uniform": [0, 40]},
        "stiffness": 500,
        "post_yield_stiffness": {"uniform": [0, 40]},
        "yield_displacement": 0.01,
    }
    models = {"m": {"law": ["bilinear", "linear"], "parameters": parameters}}
    keys = event(tmp_path, "a", MIXED, TIMES, {"story": 2}) | {"structure": {"masses": [1, 1]}}
    model = load_study(study(tmp_path, models, **keys)).models["m"].model
    assert model.prior_share.value == pytest.approx(0.5, rel=0.02)
    periods, _ = model.simulator.periods_and_damping({"stiffness_1": [30.0], "post_yield_stiffness": [3.0]})
    np.testing.assert_allclose(
        periods[0], 2 * np.pi / np.sqrt(np.linalg.eigvalsh([[530, -500], [-500, 500]]))
    )
    parameters["yield_displacement_2"] = 0.01
    assert "story 2 is linear" in refusal(study(tmp_path, models, **keys))


def test_a_displacement_is_imposed_on_a_specimen(tmp_path):
    write_columns(tmp_path / "test.csv", {"d (mm)": [0, 1, 3, 1, -3], "f (kN)": [0, 1.1, 1.9, 0.1, -2.1]})
    parameters = {"stiffness": {"uniform": [0, 2e6]}, "post_yield_stiffness": 0, "yield_displacement": 0.002}
    keys = {
        "structure": None,
        "excitation": {"file": "test.csv", "column": "d", "quantity": "displacement"},
        "measurements": {"file": "test.csv", "channels": [{"column": "f", "quantity": "force"}]},
    }
    models = {"m": {"law": "bilinear", "parameters": parameters}}
    found = response(study(tmp_path, models, **keys), [1e6], "m")
    np.testing.assert_allclose(found, [0, 1e3, 2e3, 0, -2e3], atol=1e-6)
    parameters["damping"] = 1
    assert "no mass and no damping" in refusal(study(tmp_path, models, **keys))


def coarsely_sampled(folder, **excitation):
    """An oscillator of 5 Hz under waves of up to 10 Hz, with only 5 samples to their cycle."""
    shaking, fine = waves(1, 6.0, 10.0), np.linspace(0, TIMES[-1], 100 * (len(TIMES) - 1) + 1)
    exact = drift(shaking(fine), 1000, 3, fine)[::100]
    models = {"linear": with_parameters(stiffness={"uniform": [900, 1100]}, damping={"uniform": [2, 4]})}
    keys = event(
        folder,
        "a",
        shaking(TIMES),
        noisy(exact, 1, 3e-4),
        excitation=excitation,
        measurements={"window": [0, 5.3]},
    )
    return study(folder, models, **keys), exact[:266]


@pytest.mark.slow
def test_band_limited_input_removes_the_bias_that_is_warned_of(tmp_path):
    path, exact = coarsely_sampled(tmp_path, interpolation="band_limited")
    assert error(response(path, [1000, 3]), exact) < 3e-4
    assert "biases the fit" not in run_quietly(path, tmp_path / "smooth").output
    path, exact = coarsely_sampled(tmp_path)
    assert error(response(path, [1000, 3]), exact) > 0.02
    assert "biases the fit" in run_quietly(path, tmp_path / "straight").output
    smooth, straight = (evidence(tmp_path / each)["linear"] for each in ("smooth", "straight"))
    assert float(smooth["relative_error"]) < float(straight["relative_error"])


def periodic(folder, samples=200, **excitation):
    times, turning = TIMES[:samples], 2 * np.pi * np.array([3, 4, 5, 9]) / (200 * DT)
    phasors = np.exp(1j * (np.outer(times, turning) + [0, 1, 2, 5]))
    exact = (phasors / (turning**2 - 40 - 0.6j * turning)).sum(axis=1).real
    keys = {"periodic": True, "interpolation": "band_limited"} | excitation
    return study(
        folder, **event(folder, "a", phasors.sum(axis=1).real, noisy(exact, 1), times=times, excitation=keys)
    ), exact


@pytest.mark.slow
def test_a_periodic_input_reaches_its_steady_state(tmp_path):
    path, exact = periodic(tmp_path, run_in=30)
    assert error(response(path, [40, 0.6], halvings=2), exact) < 5e-4
    assert not load_study(path).observations.notices
    assert "steady state" not in run_quietly(path, tmp_path / "long").output
    assert "not reached its steady state" in run_quietly(periodic(tmp_path)[0], tmp_path / "short").output


@pytest.mark.parametrize("samples", [170, 201])
def test_a_record_that_is_not_whole_periods_gets_a_notice(tmp_path, samples):
    assert "whole periods" in load_study(periodic(tmp_path, samples)[0]).observations.notices[0]


def test_a_window_starts_the_structure_from_rest_there(tmp_path):
    keys = event(tmp_path, "a", MIXED + 5, TIMES, excitation={"window": [2, 4], "offset": "mean"})
    path, part = study(tmp_path, **keys), MIXED[100:201]
    np.testing.assert_allclose(load_study(path).observations.values[:, 0], TIMES[100:201])
    assert error(response(path, [40, 0.6]), drift(part - part.mean(), times=TIMES[:101])) < 1e-4
