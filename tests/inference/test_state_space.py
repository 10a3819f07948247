import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

from abcsubsim import InputError, Settings, StateSpaceModel, StochasticModel, Uniform, run, select
from abcsubsim.inference.baselines import rejection

DATA = np.array([0.9, 0.2, 0.7, -0.1])
PROCESS, OUTPUT = 0.3, 0.1


def autoregression(data=DATA, process=PROCESS, **options):
    return StateSpaceModel(
        {"a": Uniform(-1, 1)},
        lambda state, _, p: p["a"][:, None] * state,
        lambda state, _, p: state,
        data,
        initial_state=[1.0],
        process_covariance=process,
        output_covariance=OUTPUT,
        **options,
    )


def kalman_log_evidence():
    def likelihood(a):
        mean, variance, result = 1.0, 0.0, 1.0
        for value in DATA:
            mean, variance = a * mean, a * a * variance + PROCESS
            total = variance + OUTPUT
            result *= math.exp(-((value - mean) ** 2) / (2 * total)) / math.sqrt(2 * math.pi * total)
            mean, variance = mean + variance / total * (value - mean), variance * OUTPUT / total
        return result

    return math.log(integrate.quad(likelihood, -1, 1)[0] / 2)


def brute_force(norm, tolerance, count=2_000_000):
    rng = np.random.default_rng(0)
    a, state, misses = rng.uniform(-1, 1, count), 1.0, []
    for value in DATA:
        state = a * state + math.sqrt(PROCESS) * rng.standard_normal(count)
        misses.append(np.abs(state + math.sqrt(OUTPUT) * rng.standard_normal(count) - value))
    distances = np.max(misses, axis=0) if norm == "maximum" else np.sqrt(np.mean(np.square(misses), axis=0))
    hits = np.count_nonzero(distances <= tolerance)
    return math.log(hits / count), hits**-0.5


def at(tolerance, model, move="fitted", replicates=12):
    chosen = Settings(move=move)
    return select({"m": model}, chosen, tolerance=tolerance, replicates=replicates)["m"]


@pytest.mark.parametrize("move", ["paper", "fitted"])
@pytest.mark.parametrize("norm", ["euclidean", "maximum"])
def test_levels_agree_with_brute_force(norm, move):
    exact, error = brute_force(norm, 0.12)
    result = at(0.12, autoregression(norm=norm), move)
    assert (
        abs(result.common_log_probability - exact)
        < 3.5 * math.hypot(error, result.common_log_evidence_se)
        < 0.5
    )


def test_the_wrong_process_noise_does_not_agree():
    exact, error = brute_force("euclidean", 0.12)
    result = at(0.12, autoregression(process=3 * PROCESS))
    assert abs(result.common_log_probability - exact) > 5 * math.hypot(error, result.common_log_evidence_se)


@pytest.mark.parametrize("norm", ["euclidean", "maximum"])
def test_the_evidence_approaches_the_kalman_filters(norm):
    wide, middling = (at(tolerance, autoregression(norm=norm)) for tolerance in (1.5, 0.8))
    narrow = at(0.04, autoregression(norm=norm), replicates=24)
    misses = [abs(result.common_log_evidence - kalman_log_evidence()) for result in (wide, middling, narrow)]
    assert misses[0] > misses[1] > misses[2]
    assert misses[2] < 3.5 * narrow.common_log_evidence_se < 0.35


@pytest.mark.slow
@pytest.mark.parametrize("move", ["paper", "fitted"])
def test_thousands_of_latent_variables(move):
    model = autoregression(np.zeros(1000))
    assert model.dimension == 2001
    direct = rejection(model, 0.606, 20_000, seed=0)
    chosen = Settings(samples=300, move=move, adaptation_probability=0.5)
    result = select({"m": model}, chosen, tolerance=0.606, replicates=6)["m"]
    assert result.level_count >= 2
    error = math.hypot(direct.standard_error, result.common_log_evidence_se)
    assert abs(result.common_log_probability - direct.log_probability) < 3.5 * error < 1.5


def test_matrix_covariances_inputs_and_uncertain_noise():
    process = np.array([[2.0, 0.6], [0.6, 0.5]])
    model = StateSpaceModel(
        {"r": Uniform(0, 2)},
        lambda state, force, p: 0 * state + force,
        lambda state, force, p: state - force,
        np.zeros((1, 2)),
        initial_state=lambda p: np.zeros((len(p["r"]), 2)),
        process_covariance=process,
        output_covariance=lambda p: p["r"],
        inputs=[5.0, 2.0],
    )
    outputs = model.simulator(
        {"r": np.ones(100_000)}, np.random.default_rng(0).standard_normal((100_000, 4))
    )[:, 0]
    np.testing.assert_allclose(outputs.mean(axis=0), 3, atol=0.03)
    np.testing.assert_allclose(np.cov(outputs.T), process + np.eye(2), atol=0.05)


def test_summaries_and_single_runs_carry_warnings():
    model = autoregression(summary=lambda outputs: outputs.mean(axis=1))
    comparison = select({"m": model}, Settings(samples=200), tolerance=0.05, replicates=1)
    assert comparison.basis == "common tolerance"
    assert math.isnan(comparison["m"].log_evidence)
    assert "does not compare across models" in str(comparison)
    assert "no error bar" in str(comparison)


def test_a_constant_stochastic_simulator_ends():
    model = StochasticModel({"a": Uniform(0, 1)}, lambda p, noise: 0 * noise, [1.0], noise_count=1)
    result = run(model, seed=0)
    assert "tied" in result.stop_reason
    assert result.levels[-1].log_probability == 0


@pytest.mark.parametrize(
    "options", [{"process": -1.0}, {"process": np.eye(2)}, {"norm": "taxi"}, {"inputs": [0]}]
)
def test_bad_state_space_models_are_refused(options):
    with pytest.raises(InputError):
        autoregression(**options)


def moving_average(p, noise):
    return noise[:, 2:] + p["a"][:, None] * noise[:, 1:-1] + p["b"][:, None] * noise[:, :-2]


def autocovariances(outputs):
    return np.column_stack([(outputs[:, lag:] * outputs[:, :-lag]).mean(axis=1) for lag in (1, 2)])


def test_without_a_tolerance_the_levels_end_before_they_collapse():
    rng, priors = np.random.default_rng(0), {"a": Uniform(-2, 2), "b": Uniform(-1, 1)}
    data = moving_average({"a": np.array([0.6]), "b": np.array([0.2])}, rng.standard_normal((1, 52)))
    model = StochasticModel(priors, moving_average, data[0], noise_count=52, summary=autocovariances)
    result = select({"m": model})["m"]
    draws = {name: rng.uniform(*prior.bounds, 200_000) for name, prior in priors.items()}
    misses = autocovariances(moving_average(draws, rng.standard_normal((200_000, 52)))) - autocovariances(
        data
    )
    near = np.linalg.norm(misses, axis=1) < 0.05
    error = math.hypot(near.sum() ** -0.5, result.common_log_evidence_se)
    assert abs(result.common_log_evidence - math.log(near.mean() / (math.pi * 0.05**2))) < 3.5 * error < 0.5
    assert result.parameters[0].sd == pytest.approx(draws["a"][near].std(), rel=0.25)


def test_counts_that_are_matched_exactly_have_their_probability_as_evidence():
    counts = np.array([2, 4, 3, 1])

    def binomial(p, noise):
        return (ndtr(noise).reshape(-1, len(counts), 6) < p["chance"][:, None, None]).sum(axis=2)

    comparison = select(
        {"m": StochasticModel({"chance": Uniform(0, 1)}, binomial, counts, noise_count=24)}, replicates=24
    )
    exact = math.log(integrate.quad(lambda chance: stats.binom.pmf(counts, 6, chance).prod(), 0, 1)[0])
    result = comparison["m"]
    assert abs(result.common_log_evidence - exact) < 3.5 * result.common_log_evidence_se < 0.5
    assert comparison.common_tolerance == 0 and not result.warnings


def test_a_stochastic_model_needs_no_parameter():
    model = StochasticModel({}, lambda p, noise: noise[:, :1], [0.5], noise_count=50)
    result = select({"m": model})["m"]
    assert (
        abs(result.common_log_evidence - stats.norm.logpdf(0.5)) < 3.5 * result.common_log_evidence_se < 0.5
    )
