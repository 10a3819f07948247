"""A sensor's delay, gain and offset, and the band-pass."""

import numpy as np
import pytest
from support.event_studies import TIMES, drift, event, noisy, study, waves
from support.runs import read_rows, run_quietly

from abcsubsim.store.outcome import load_outcome
from abcsubsim.study.loading import load_study

GROUND = waves(1)(TIMES)
FINE = np.linspace(0, TIMES[-1], 20 * (len(TIMES) - 1) + 1)
EXACT = drift(np.interp(FINE, TIMES, GROUND), times=FINE)


def delayed(seconds):
    return np.interp(TIMES - seconds, FINE, EXACT)


def loaded(folder, measured, channel, **measurements):
    keys = event(folder, "a", GROUND, measured, channel, measurements={"window": [0, 5.5]} | measurements)
    model = load_study(study(folder, **keys)).models["linear"].model
    for _ in range(5):
        model = model.refined()
    return model


def misfit(model, *settings):
    return np.nanstd(model.responses([[40, 0.6, *settings]])[0] - model.data) / np.nanstd(model.data)


@pytest.mark.parametrize("delay", [-0.033, 0.007, 0.21])
def test_a_delay_is_exact_between_samples(tmp_path, delay):
    assert (
        misfit(
            loaded(tmp_path, delayed(delay), {"delay": delay}),
        )
        < 1e-4
    )
    inferred = loaded(tmp_path, delayed(delay), {"delay": {"uniform": [-0.1, 0.3]}})
    assert misfit(inferred, delay) < 1e-4 < 0.01 < misfit(inferred, delay + 0.002)


@pytest.mark.parametrize("gain", [-1.5, "solve", {"uniform": [-2, 2]}])
@pytest.mark.parametrize("offset", [0.3, "solve", {"uniform": [-1, 1]}])
def test_gain_and_offset_are_fixed_solved_or_sampled(tmp_path, gain, offset):
    measured = np.where(np.arange(len(TIMES)) % 50 == 7, np.nan, -1.5 * delayed(0) + 0.3)
    model = loaded(tmp_path, measured, {"gain": gain, "offset": offset})
    sampled = [value for value, spec in ((-1.5, gain), (0.3, offset)) if isinstance(spec, dict)]
    np.testing.assert_allclose(
        model.responses([[40, 0.6, *sampled]])[0][~np.isnan(model.data)],
        model.data[~np.isnan(model.data)],
        atol=2e-5,
    )
    latent = np.random.default_rng(0).standard_normal((3, model.dimension))
    np.testing.assert_allclose(
        model.scores(latent), np.sqrt(np.mean(model.whitened_residuals(latent) ** 2, axis=1))
    )


@pytest.mark.slow
def test_what_is_solved_for_is_the_least_squares_line_and_is_stored(tmp_path):
    measured = noisy(1.2 * delayed(0.013) + 0.3, 1)
    channel = {"gain": "solve", "offset": "solve", "delay": {"uniform": [-0.05, 0.05]}}
    run_quietly(study(tmp_path, **event(tmp_path, "a", GROUND, measured, channel)), tmp_path / "out")
    delay = read_rows(tmp_path / "out/parameters.csv")[-1]
    assert (delay["parameter"], delay["unit"]) == ("delay_deck", "s")
    assert abs(float(delay["mean"]) - 0.013) < 4 * float(delay["sd"]) < 0.004
    outcome = load_outcome(tmp_path / "out")
    stored = outcome.stored["linear"][0]
    stiffness, damping, lag = stored.run.best
    plain = np.interp(TIMES - lag, FINE, drift(np.interp(FINE, TIMES, GROUND), stiffness, damping, FINE))
    np.testing.assert_allclose(list(stored.fit.solved.values()), np.polyfit(plain, measured, 1), rtol=1e-3)
    # The offset does not pass for signal that has been explained.
    assert outcome.comparison["linear"].relative_error == pytest.approx(2e-3 / measured.std(), rel=0.15)


@pytest.mark.parametrize("band", [[0.5, 4], [0, 4], [0.5, float("inf")]])
def test_the_band_pass_treats_data_and_model_alike(tmp_path, band):
    measured = np.where(np.arange(len(TIMES)) % 50 == 7, np.nan, delayed(0))
    assert misfit(loaded(tmp_path, measured, {}, band_pass=band)) < 1e-4


def test_the_band_pass_removes_what_lies_outside_it(tmp_path):
    measured = delayed(0) + 0.2 + 0.05 * np.sin(2 * np.pi * 10 * TIMES)
    assert (
        misfit(loaded(tmp_path, measured, {}, band_pass=[0.5, 4]))
        < 0.02
        < 0.1
        < misfit(loaded(tmp_path, measured, {}))
    )
