"""Emulated runs, against exact values and long runs."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from support import hard_problems
from support.hard_problems import LOG_EVIDENCES, model_of, noise
from support.model_error import two_stories
from support.opensees import needs_opensees
from support.problems import Regression, reference_values
from support.shared import shared_path
from support.small_budgets import Counted, column_model, counted_regression, opaque_building, quick_frames

from abcsubsim import Integer, LogNormal, Model, Normal, Settings, Uniform, compare, run, select
from abcsubsim.errors import InputError, SimulatorError
from abcsubsim.inference.comparing.robust_evidence import reweighted
from abcsubsim.inference.emulation.emulator import Emulator
from abcsubsim.inference.models.joint_prior import JointPrior, correlated

X = np.linspace(-1, 1, 60)


def on(budget, **others):
    return Settings(max_simulations=budget, **others)


def is_unfinished(result):
    return any("search is unfinished" in each and "lower bound" in each for each in result.warnings)


@pytest.mark.parametrize("budget", [30, 150])
def test_a_regression_gets_its_exact_evidence_and_posterior_within_the_budget(budget):
    problem, model = counted_regression()
    result = run(model, on(budget), seed=0)
    assert model.simulator.calls <= result.simulations <= budget
    assert result.limit.log_evidence == pytest.approx(problem.log_evidence, abs=0.1)
    assert result.limit.mean == pytest.approx(problem.mean, abs=0.15 * problem.sd.min())
    assert result.limit.sd == pytest.approx(problem.sd, rel=0.08)
    assert is_unfinished(result) == (budget == 30)


def test_an_emulator_that_is_off_is_put_right_by_the_simulator(monkeypatch):
    """The control: this one's own evidence is a nat too low."""
    problem, model = counted_regression()
    squares = Emulator.squares
    monkeypatch.setattr(Emulator, "squares", lambda *given: squares(*given) * math.exp(2 / problem.count))
    result = run(model, on(100), seed=0)
    assert result.emulation.scatter == pytest.approx(1, abs=0.05) and result.limit.standard_error > 0.25
    assert result.limit.log_evidence == pytest.approx(problem.log_evidence, abs=0.1)


def test_too_small_a_budget_is_refused_with_the_least():
    with pytest.raises(InputError, match="3 parameters need at least 30"):
        run(Regression().model(), on(29), seed=0)
    whole = model_of([Integer(1, 5)], lambda b: b * X, X + noise(60, 0.1))
    with pytest.raises(InputError, match="at least 200"):
        run(whole, on(100), seed=0)


def test_a_run_that_needs_levels_gets_them():
    for settings in on(900, tolerance=0.5), on(900, move="paper"), on(1000):
        result = run(Regression().model(), settings, seed=0)
        assert result.emulation is None and np.isfinite(result.levels[0].distances).all()


def test_no_number_is_given_at_a_tolerance():
    found = select({"m": Regression().model()}, on(100), tolerance=0.2)
    assert math.isnan(found["m"].common_log_evidence) and math.isnan(found["m"].own_log_evidence)
    assert "no levels" in found.warnings[0]


def test_a_stated_sigma_and_ar1_errors_agree_with_a_long_run():
    for options in {"sigma": 0.12}, {"sigma": LogNormal(0.1, 0.5)}, {"prediction_error": "ar1"}:
        model = model_of(
            [Uniform(0, 3)] * 2,
            lambda b: b[:, :1] * np.exp(b[:, 1:] * X),
            np.exp(X) + noise(60, 0.1),
            **options,
        )
        short, long = (run(model, on(budget), seed=0).limit for budget in (100, 10_000))
        assert short.log_evidence == pytest.approx(long.log_evidence, abs=0.15)


def test_a_larger_budget_on_the_same_checkpoint_pays_for_little_more_than_the_difference(tmp_path):
    model = quick_frames()["spring"]
    run(model, on(100), seed=1, checkpoint=tmp_path / "journal")
    before, raised = model.simulator.calls, run(model, on(160), seed=1, checkpoint=tmp_path / "journal")
    assert before <= 100 and 60 <= model.simulator.calls - before <= 80
    assert raised.limit.log_evidence == run(model, on(160), seed=1).limit.log_evidence


def test_a_simulator_that_does_not_repeat_itself_or_always_fails_is_given_up_soon():
    rng = np.random.default_rng(0)
    for respond, words in (
        (lambda b: b * X + rng.normal(0, 0.01, 60), "different answers"),
        (lambda b: b * X * np.nan, "failed"),
    ):
        model = model_of([Uniform(0, 3)], respond, X + noise(60, 0.1))
        model.simulator = Counted(model.simulator)
        with pytest.raises(SimulatorError, match=words):
            run(model, on(500), seed=0)
        assert model.simulator.calls <= 24


def test_a_switch_at_a_priors_median_is_not_taken_for_chance():
    model = model_of([Uniform(0, 1)], lambda b: (b + (b > 0.5)) * X, 1.8 * X + noise(60, 0.1))
    assert run(model, on(60), seed=0).limit.mean == pytest.approx(0.8, abs=0.05)


@dataclass
class Coarse:
    time_step: float = 0.2

    def __call__(self, p):
        return p["a"][:, None] * X + p["b"][:, None] * X**3 + self.time_step * np.cos(5 * X)

    def refined(self):
        return Coarse(self.time_step / 4)


def coarse_model():
    return Model({"a": Uniform(0, 3), "b": Uniform(-1, 1)}, Coarse(), X + noise(60, 0.1))


@pytest.mark.parametrize("budget", [36, 40, 56])
def test_a_step_is_refined_only_if_a_search_can_follow_and_is_otherwise_doubted(budget):
    result = run(coarse_model(), on(budget), seed=0)
    assert result.simulations <= budget
    assert (result.time_step == Coarse.time_step) == (result.step_error == math.inf)


def test_a_step_that_stays_too_coarse_leaves_the_quoted_evidence_without_an_error_bar(tmp_path):
    found = select({"m": coarse_model()}, on(25))
    assert found.is_tempered and found["m"].quoted_evidence[1] == math.inf
    assert any("time step is too coarse" in each for each in found.verdict.warnings)
    found.report(tmp_path / "report.html")
    assert "± ∞" in (tmp_path / "report.html").read_text()


def test_equal_modes_make_the_verdict_unfinished_and_the_advice_a_number():
    verdict = select({"m": hard_problems.eggbox()}, on(200)).verdict
    assert verdict == "search unfinished" and "more runs" in verdict.next_step


def test_an_unfinished_rival_is_set_aside_only_by_a_fit_to_the_noise_and_enough_starts():
    found = select(quick_frames(), on(200), seed=1)
    spring, fixed = found["spring"].runs[0], found["fixed"].runs[0]
    assert (
        is_unfinished(fixed) and found.verdict.model == "spring" and "longer search" in found.verdict.backing
    )
    doubt = "fixed: The search is unfinished"
    assert doubt in " ".join(found.verdict.asides) and doubt not in " ".join(found.verdict.warnings)
    hasty = replace(fixed, emulation=replace(fixed.emulation, starts=3))
    doubted = compare({"spring": spring, "fixed": hasty}).verdict
    assert doubted == "search unfinished" and doubt in " ".join(doubted.warnings)
    coloured = replace(spring, worth=replace(spring.worth, white=False))
    assert compare({"spring": coloured, "fixed": fixed}).verdict == "search unfinished"


def test_a_rivals_best_fit_leads_to_a_mode_that_few_starts_find():
    def wave(prior):
        return Model(
            {"rate": prior},
            Counted(lambda p: np.sin(p["rate"][:, None] * X)),
            np.sin(700 * X) + noise(60, 0.1),
        )

    models = {"wide": wave(Uniform(620, 790)), "narrow": wave(Uniform(699, 702))}
    together = [select(models, on(40), seed=seed)["wide"].relative_error for seed in range(6)]
    alone = [run(models["wide"], on(40), seed=seed, name="wide").worth.relative_error for seed in range(6)]
    assert max(together) < 0.2 < max(alone) and models["narrow"].simulator.calls <= 6 * 40


def test_a_draw_is_found_again_in_latent_space():
    priors = correlated({"a": Normal(1, 2), "b": LogNormal(3, 0.5), "c": Uniform(0, 1)}, {("a", "b"): 0.7})
    prior, latent = JointPrior(priors), np.random.default_rng(0).standard_normal((20, 3))
    assert prior.to_normal(prior.from_normal(latent)) == pytest.approx(latent, abs=1e-9)
    assert np.isnan(prior.to_normal(np.array([[1.0, 3.0, 1.5]]))[0]).tolist() == [False, False, True]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["M2", "M4", "fixed", "spring"])
def test_fifty_runs_a_parameter_give_the_evidence(name):
    if name in (frames := quick_frames()):
        model = frames[name]
        exact = run(model, on(30_000), seed=0).limit.log_evidence
    else:
        model, exact = opaque_building(name), reference_values("masing_building")[name]["log_evidence"]
    runs = [run(model, on(50 * model.dimension), seed=seed, name=name) for seed in range(1, 11)]
    print(misses := np.array([each.limit.log_evidence - exact for each in runs]).round(2))
    assert np.sum(np.abs(misses) < 0.3) >= 9
    assert all(is_unfinished(each) for each, miss in zip(runs, misses, strict=True) if abs(miss) > 0.3)


@pytest.mark.slow
@pytest.mark.parametrize("budget", [60, 200, 500])
def test_the_wrong_frame_is_never_favoured(budget):
    winners = [select(quick_frames(), on(budget), seed=seed).verdict.model for seed in range(1, 21)]
    print(winners.count("spring"))
    assert "fixed" not in winners and (budget < 200 or winners.count("spring") >= 18)


@pytest.mark.slow
@pytest.mark.parametrize("row", ["missed input", "missed mode"])
def test_under_model_error_the_robust_evidence_is_a_long_runs_at_the_same_count(row):
    structure = two_stories()
    data = structure.measure(row, np.random.default_rng(0))
    for law in "linear", "bilinear":
        model = structure.model(law, data)
        long = run(model, seed=0)
        opaque = Model(model.priors, Counted(model.simulator.refined()), data, constraint=model.constraint)
        misses = []
        for seed in range(1, 6):
            short = run(opaque, on(50 * model.dimension), seed=seed)
            ours, theirs = (reweighted([each], short.worth).evidence.value for each in (short, long))
            misses.append((round(ours - theirs, 2), is_unfinished(short), round(short.worth.count)))
        print(law, round(long.worth.count), misses)
        assert all(abs(miss) < 0.5 or unfinished for miss, unfinished, _ in misses)
        assert law == "bilinear" or sum(abs(miss) < 0.5 for miss, *_ in misses) >= 4


@pytest.mark.slow
@pytest.mark.parametrize("runs_a_parameter", [50, 200])
@pytest.mark.parametrize(
    "name", ["eggbox", "three_peaks", "four_vibration_modes", "three_sines", "gauss3", "lanczos3"]
)
def test_several_equal_modes_are_counted_or_the_search_is_unfinished(name, runs_a_parameter):
    model = (problem := getattr(hard_problems, name))()
    runs = [run(model, on(runs_a_parameter * model.dimension), seed=seed) for seed in range(1, 11)]
    right = [abs(each.limit.log_evidence - LOG_EVIDENCES[problem]) < 0.3 for each in runs]
    print(sum(right), "right;", sum(map(is_unfinished, runs)), "unfinished")
    assert sum(is_right or is_unfinished(each) for is_right, each in zip(right, runs, strict=True)) >= 9


@needs_opensees
@pytest.mark.slow
@pytest.mark.parametrize("failing", [0.0, 0.05])
def test_the_published_column_takes_66_runs(failing):
    means, sds = np.array([[0.249, 294.5, 457.4], [0.005, 4.5, 15.8]])
    failures = 0
    for seed in range(1, 11):
        model = column_model(shared_path("slow/column"), failing)
        result = run(model, on(66), seed=seed)
        print(round(result.limit.log_evidence + 2448.21, 2), ((result.limit.mean - means) / sds).round(2))
        assert model.simulator.calls <= 66 and np.all(np.abs(result.limit.mean - means) < sds / 4)
        assert result.limit.log_evidence == pytest.approx(-2448.21, abs=0.3)
        failures += result.failed_simulations
    assert failures >= 0.5 * failing * 660
