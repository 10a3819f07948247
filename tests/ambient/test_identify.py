"""The modes of ambient records, against their truth."""

import numpy as np
import pytest
import scipy.io
import scipy.signal
import scipy.stats
from support.shared import shared_path

from abcsubsim import Settings, run
from abcsubsim.ambient.identify import identify
from abcsubsim.inference.search.jacobian import _newton, _scoring
from abcsubsim.inference.simulation.evaluator import Evaluator
from abcsubsim.inference.simulation.workers import Workers
from abcsubsim.structures.pairing import assurance
from abcsubsim.synthesis.ambient import DT, SAMPLES, ModalStructure, random_record

TIMES = DT * np.arange(SAMPLES)
COLOURS = {
    "red": ([1], [1, -0.95]),
    "brown": ([1], [1, -1]),
    "low-pass": scipy.signal.butter(8, 0.6),
    "hump": scipy.signal.butter(2, [0.1, 0.3], "band"),
    "band": scipy.signal.butter(4, [0.1, 0.2], "band"),
}


def frequencies(values, *arguments):
    return [mode.frequency for mode in identify(values, *arguments or [DT]).modes]


def close_pair(seed, apart=1.02):
    """With shapes that differ. Every other pair is driven by one force."""
    rng = np.random.default_rng([24, seed])
    shapes, first = np.ones((2, 2)), rng.uniform(1, 8)
    while assurance(*shapes.T) > 0.7:
        shapes = rng.standard_normal((rng.integers(2, 7), 2))
    shapes[:, 1] *= apart != 1
    truth = ModalStructure(frequencies=first * np.array([1, apart]), damping_ratios=0.01, shapes=shapes)
    return truth, truth.accelerations(SAMPLES, DT, rng, 3, 0.1, sources=seed % 2)


def scores(seeds):
    """The errors of frequency, damping and shape, in stated errors; and the counts."""
    errors, true, with_false = [], 0, 0
    for truth, values in map(random_record, seeds):
        modes = identify(values, DT).modes
        found = truth.found_among([mode.frequency for mode in modes])
        true, with_false = true + len(truth.frequencies), with_false + (len(found) < len(modes))
        for index, mode in ((index, modes[place]) for index, place in found.items()):
            shape = truth.shapes[:, index]
            miss = np.linalg.norm(shape * (shape @ mode.shape) / (shape @ shape) - mode.shape)
            errors.append(
                [
                    (mode.frequency - truth.frequencies[index]) / mode.frequency_sd,
                    (mode.damping_ratio - truth.damping_ratios[index]) / mode.damping_ratio_sd,
                    miss / np.sqrt(len(shape) - 1) / mode.shape_sd,
                ]
            )
    return np.abs(errors), true, with_false


def test_a_few_records_give_their_modes_within_their_errors():
    errors, true, with_false = scores(range(3))
    assert (len(errors), with_false) == (true, 0)
    squares, (low, high) = np.sum(errors[:, :2] ** 2), scipy.stats.chi2.interval(0.999, 2 * true)
    assert low < squares < high and squares / 9 < low and high < 9 * squares


@pytest.mark.slow
def test_the_intervals_of_a_hundred_records_hold_the_truth():
    errors, true, with_false = scores(range(100))
    held, control = (np.mean(errors < width, axis=0) for width in (1.96, 1.96 / 2))
    print(f"\n{len(errors)} of {true} found, {with_false} records with a false one, held {held.round(3)}")
    assert held[0] >= 0.9 and held[1] >= 0.85 and with_false <= 3 and len(errors) > 0.95 * true
    assert control.max() < 0.8


@pytest.mark.parametrize("count", [2, pytest.param(40, marks=pytest.mark.slow)])
def test_two_close_modes_are_two_and_one_is_one(count):
    pairs = (close_pair(seed) for seed in range(count))
    found = [len(own := frequencies(values)) == len(truth.found_among(own)) == 2 for truth, values in pairs]
    lone = [len(frequencies(close_pair(seed, apart=1)[1])) for seed in range(count)]
    print(f"\n{sum(found)} of {count} pairs are two, and {lone.count(1)} lone modes are one")
    assert np.mean(found) >= 0.9 and lone.count(1) >= 0.95 * count


@pytest.mark.parametrize(
    "channels", [3, *(pytest.param(each, marks=pytest.mark.slow) for each in (1, 6, 12))]
)
@pytest.mark.parametrize("colour", COLOURS)
def test_coloured_noise_has_no_mode(colour, channels):
    rng = np.random.default_rng(channels)
    mixed = rng.standard_normal((SAMPLES, channels)) @ rng.standard_normal((channels, channels))
    values = scipy.signal.lfilter(*COLOURS[colour], mixed, axis=0)
    found = identify(values + 1e-3 * values.std() * rng.standard_normal(values.shape), DT)
    assert not found.modes and not found.hums


@pytest.mark.parametrize("sources", [1, 2])
def test_a_simulation_without_noise_has_only_its_modes(sources):
    truth = random_record(1)[0]
    values = truth.accelerations(SAMPLES, DT, np.random.default_rng(0), 3, 0, sources)
    assert frequencies(values) == pytest.approx(truth.frequencies, rel=0.01)


@pytest.mark.parametrize(("beside", "wander"), [(1.31, 0), (1.012, 0), (1.31, 0.004)])
def test_a_hum_is_no_mode(beside, wander):
    truth, values = random_record(1)
    hertz = beside * truth.frequencies[1]
    phases = 2 * np.pi * DT * np.cumsum(hertz * (1 + wander * np.sin(TIMES / 23)))
    found = identify(values + values.std() * np.sin(phases[:, None] + np.arange(values.shape[1])), DT)
    assert [mode.frequency for mode in found.modes] == pytest.approx(truth.frequencies, rel=0.01)
    assert found.hums and np.allclose(found.hums, hertz, rtol=0.01)


@pytest.mark.parametrize("is_stated", [False, True])
def test_channels_may_differ_in_quantity_and_size(is_stated):
    truth, values = random_record(2)
    spectrum = np.fft.rfft(values[:, 0])
    spectrum[1:] /= 2j * np.pi * np.fft.rfftfreq(SAMPLES, DT)[1:]
    values[:, 0] = np.fft.irfft(spectrum) * (1 if is_stated else 1e4)
    found = identify(values, DT, orders=[1, *[2] * (values.shape[1] - 1)] if is_stated else None)
    assert [mode.frequency for mode in found.modes] == pytest.approx(truth.frequencies, rel=0.01)
    assert (found.turned[0] != found.turned[1:]).all() != is_stated
    for mode, shape in zip(found.modes, truth.shapes.T.copy(), strict=True) if is_stated else ():
        assert assurance(mode.shape, shape) > 0.99


def test_the_likelihoods_own_derivatives_are_those_of_its_differences():
    (_, fit), *_ = identify(close_pair(0)[1], DT).bands
    point = fit.mode.latent[None] + np.diagonal(fit.mode.precision) ** -0.5
    with Workers(1, False, 100) as workers:
        evaluator, smooth = Evaluator(fit.model, workers), np.ones(point.shape, dtype=bool)
        _, differenced = _newton(
            evaluator, point, evaluator.scores(point), 1e4 * fit.mode.precision[None], smooth
        )
    assert len(fit.resonances) == 2 and np.abs(differenced).max() > 10
    np.testing.assert_allclose(_scoring(fit.model, point)[1], differenced, rtol=1e-2, atol=0.05)


@pytest.mark.slow
def test_laplaces_approximation_agrees_with_the_sampler():
    """The sampler also finds the copies of the mode that a change of sign, or of a zero's side, gives."""
    for seed in range(3):
        (_, fit), *_ = identify(random_record(seed)[1][:, -1:], DT).bands
        limit = run(fit.model, Settings(target_error=0.1), seed=1).limit
        own = fit.likelihood.columns(0)
        ratios = fit.draws(400, np.random.default_rng(0))[:, own].std(axis=0)[:2] / limit.sd[own][:2]
        print(f"\n{limit.log_evidence - fit.mode.log_evidence:.2f} nats more; errors × {ratios.round(2)}")
        assert -1 < limit.log_evidence - fit.mode.log_evidence < 2.5
        assert np.all((ratios > 0.8) & (ratios < 1.3))


@pytest.mark.parametrize("setup", [1, pytest.param(5, marks=pytest.mark.slow)])
def test_the_weimar_frame_has_its_eight_modes(setup):
    values = np.load(shared_path(f"monitoring/weimar/measurement_{setup}.npy"))[:, :5]
    published = [1.229, 1.436, 2.100, 4.017, 4.769, 6.683, 7.616, 9.664]
    assert [each for each in frequencies(values, 1 / 256) if each < 11] == pytest.approx(published, rel=0.01)


def test_the_bridge_has_its_six_modes():
    """The record's peaks lie where the trapezoidal rule puts its model's modes, up to 2 % below them."""
    content, dt = scipy.io.loadmat(shared_path("monitoring/BridgeData.mat")), 1 / 15
    stepped = np.arctan(content["wn"].ravel() * dt / 2) / (np.pi * dt)
    assert [each for each in frequencies(content["rz"].T, dt) if each < 1.3] == pytest.approx(
        stepped, rel=0.005
    )
