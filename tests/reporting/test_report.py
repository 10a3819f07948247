import html
import re
from dataclasses import replace

import numpy as np
import pytest
from support.outcomes import made_up_observations, made_up_outcome, made_up_run

from abcsubsim.reporting.report import write_report

pytestmark = pytest.mark.filterwarnings("error")


def sections(outcome, folder):
    """The words of each section of the report by its title, with IMAGE for each figure."""
    write_report(outcome, folder / "report.html")
    page = re.sub(r"<img [^>]*>", " IMAGE ", (folder / "report.html").read_text(encoding="utf-8"))
    found = re.findall(r"<h2>(.*?)</h2>(.*?)</section>", page, re.DOTALL)
    words = {title: " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split()) for title, body in found}
    assert not re.search(r"\b(nan|inf)\b", " ".join(words.values()))
    return words


def test_the_report_opens_with_the_answer_and_its_doubts(tmp_path):
    outcome = made_up_outcome(
        {
            "weak": made_up_run(0.0),
            "strong": made_up_run(800.0, names="kc", warnings=["Residuals correlate."]),
        },
        failures={"broken": "The simulator raised."},
        observations=made_up_observations(notices=["Three gaps were left out."], label="stand-in"),
    )
    report = sections(outcome, tmp_path)
    answer = next(iter(report.values()))
    assert answer.startswith(
        "Of the models tried, the data very strongly favour strong (probability above 0.999)."
    )
    for words in ("broken failed", "The simulator raised.", "Residuals correlate.", "Three gaps", "stand-in"):
        assert words in answer
    assert "800.00 ± 0.03" in report["Ranking and notes"]
    assert "1.000" not in answer + report["Three comparisons"]
    assert "strong ⚠" in report["Three comparisons"]
    assert "".join(report.values()).count("Residuals correlate.") == 1
    assert [words.count("IMAGE") for words in report.values()] == [1, 0, 2, 1, 2, 0, 0, 1, 1, 0]
    assert "seed" in report["Methods"] and "The priors of strong: k and c" in report["Methods"]


def test_a_parameter_that_kept_its_prior_is_named(tmp_path):
    run = made_up_run(0.0, names=("sharp", "vague"))
    samples = np.column_stack([run.limit.samples[:, 0], run.levels[0].samples[:, 1]])
    limit = replace(run.limit, samples=samples, mean=samples.mean(axis=0), sd=samples.std(axis=0))
    report = sections(made_up_outcome({"A": replace(run, limit=limit)}), tmp_path)
    assert "do not identify vague:" in report["Parameters"]
    assert "nothing to rank" in report["The answer"]


def test_a_setting_that_differs_names_its_models(tmp_path):
    run = made_up_run(0.0)
    dear = replace(run, settings=replace(run.settings, max_simulations=123_456))
    report = " ".join(sections(made_up_outcome({"A": run, "B": dear, "C": run}), tmp_path).values())
    assert f"max_simulations of A, C {run.settings.max_simulations} max_simulations of B 123456" in report
    assert f"target_error {run.settings.target_error}" in report and "target_error of" not in report


def test_a_users_simulator_with_no_limit(tmp_path):
    report = sections(
        made_up_outcome({"A": made_up_run(None), "B": made_up_run(None)}, law="python"), tmp_path
    )
    assert "a smaller one may change the order" in report["The answer"]
    assert "Ranking at a common tolerance" in report["Ranking and notes"]
    assert "only to within a tolerance" in report["Parameters"]
    assert not {"Hysteresis loops", "Fit against complexity"} & set(report)


def test_every_model_may_fail(tmp_path):
    report = sections(made_up_outcome({}, failures={"A": "It raised.", "B": "So did it."}), tmp_path)
    assert list(report) == ["The answer"]
    assert "no ranking" in report["The answer"]
    assert "B: So did it." in report["The answer"]


def test_degenerate_results_are_drawn(tmp_path):
    observations = made_up_observations(times=3, channels=("dead", "gap"))
    observations.values[:] = [0.0, np.nan]
    run = made_up_run(0.0, names="kc")
    collapsed = replace(run.limit, samples=np.ones((200, 2)), mean=np.ones(2), sd=np.zeros(2))
    outcome = made_up_outcome(
        {
            "collapsed": replace(run, limit=collapsed),
            "no level": replace(run, levels=run.levels[:1]),
        },
        observations=observations,
    )
    assert sections(outcome, tmp_path)["Fit and residuals"].count("IMAGE") == 2


@pytest.mark.slow
def test_a_large_study_stays_small_and_says_what_is_not_drawn(tmp_path):
    runs = {f"M{index}": made_up_run(-float(index)) for index in range(12)}
    runs["M0"] = made_up_run(5.0, names=[f"stiffness_{story}" for story in range(1, 71)])
    observations = made_up_observations(times=50_000, channels=[f"sensor {index}" for index in range(14)])
    report = sections(made_up_outcome(runs, observations=observations), tmp_path)
    for words in ("stiffness_70", "first 60 of 70 parameters", "first 8 of 12 models", "Posterior of M11"):
        assert words in report["Parameters"]
    assert "first 12 of 14 channels" in report["Fit and residuals"]
    assert (tmp_path / "report.html").stat().st_size < 25e6
