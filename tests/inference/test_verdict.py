"""The one verdict, on made-up runs."""

import copy
import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax
from support.outcomes import made_up_outcome, made_up_run

from abcsubsim import compare
from abcsubsim.findings import Finding, Gravity
from abcsubsim.inference.comparing import adequacy
from abcsubsim.inference.comparing.standings import Standing
from abcsubsim.inference.comparing.verdict import by_evidence
from abcsubsim.inference.models.error_models import WhiteErrors
from abcsubsim.inference.robust.worth import worth_of_fit
from abcsubsim.reporting.printout import ranking_text
from abcsubsim.reporting.summary import write_summary

CLOSE, UNFINISHED = "too close to call", "search unfinished"


def standings(*evidences, weights=None):
    """Models A, B, ... from (log evidence, standard error) pairs, best first."""
    weights = weights or [1 / len(evidences)] * len(evidences)
    probabilities = softmax([value for value, _ in evidences] + np.log(weights))
    rows = zip("ABC", evidences, weights, probabilities, strict=False)
    return [Standing(name, *evidence, weight, probability) for name, evidence, weight, probability in rows]


def worth(error, size=1.0, count=200, white=True):
    """Of a fit to a sine of this RMS, with exactly this relative error."""
    data = size * np.sqrt(2) * np.sin(2 * np.pi * np.arange(count) / 20)
    left = np.random.default_rng(0).normal(size=count) if white else np.cos(np.arange(count) / 9)
    response = data + error * left * np.linalg.norm(data) / np.linalg.norm(left)
    return worth_of_fit(WhiteErrors(data, None), response[None])


def fitted(log_evidence, *findings, fit=None, **keys):
    """A run whose robust values are its plain ones."""
    run = made_up_run(log_evidence, **keys)
    return replace(run, worth=fit or worth(0.05), prior_share=1.0, findings=findings)


def doubt(kind, gravity=Gravity.SERIOUS, **figures):
    return Finding(kind, gravity, "In doubt.", figures)


@pytest.mark.parametrize(
    ("evidences", "word", "words"),
    [
        ([(900, 0.03), (0, 0.03)], "favoured", "very strongly favour A (probability above 0.999)"),
        ([(3.4, 0.03), (0, 0.03)], "favoured", "data strongly favour A (probability 0.968)"),
        ([(3.4, 0.5), (0, 0.5)], "favoured", "moderately favour A"),
        ([(0.5, 0.03), (0, 0.03)], CLOSE, "too little to set B aside"),
        ([(0.05, 0.03), (0, 0.03), (-9, 0.03)], CLOSE, "A and B cannot be told apart"),
        ([(9, 4), (0, 4)], CLOSE, "A and B cannot be told apart"),
        ([(9, 0.03), (0, 0.03), (-5, 10)], CLOSE, "A and C cannot be told apart"),
        ([(9, 0.03), (0, math.inf)], CLOSE, "A and B cannot be told apart"),
        ([(9, math.nan), (0, math.nan)], UNFINISHED, "error of this ranking is unknown"),
        ([(9, 0.03), (-math.inf, math.nan)], "no rival", "Only A could be given a probability"),
        ([(9, 0.03), (math.nan, math.nan)], UNFINISHED, "cannot be ranked"),
        ([(9, 0.03)], "no rival", "nothing to rank"),
    ],
)
def test_the_headline_claims_no_more_than_the_errors_allow(evidences, word, words):
    ruling = by_evidence(standings(*evidences))
    assert ruling.word == word and words in ruling.headline


def test_a_win_by_prior_weight_is_not_credited_to_the_data_alone():
    _, headline, backing = by_evidence(standings((0, 0.01), (1, 0.01), weights=[0.99, 0.01]))
    assert "prior weights together strongly favour A" in headline
    assert "3.60 ± 0.02 nats, prior weights included" in backing


def test_the_verdict_is_its_word():
    verdict = compare({1: fitted(9), 2: fitted(0, doubt("other"))}).verdict
    for each in (verdict, pickle.loads(pickle.dumps(verdict)), copy.deepcopy(verdict)):
        assert each == "favoured" != CLOSE and each != CLOSE and each in {"favoured"}
        assert (each.verdict, each.model, each.warnings) == ("favoured", 1, ["2: In doubt."])
    assert (f"{verdict}", json.dumps(verdict)) == ("favoured", '"favoured"')


@pytest.mark.parametrize(
    ("runs", "word", "model"),
    [
        ({"A": fitted(0), "B": fitted(9, doubt("other"))}, "favoured", "B"),
        ({"A": fitted(0), "B": fitted(0.5)}, CLOSE, None),
        ({"A": fitted(0, doubt("search cut short")), "B": fitted(9)}, UNFINISHED, None),
        (dict.fromkeys("AB", fitted(0, fit=worth(0.9, white=False))), "no model fits", None),
        ({"A": fitted(0)}, "no rival", None),
    ],
)
def test_the_file_the_terminal_and_python_agree(runs, word, model, tmp_path):
    outcome = made_up_outcome(runs)
    write_summary(outcome, tmp_path)
    verdict = outcome.comparison.verdict
    answer = json.loads((tmp_path / "answer.json").read_text())
    assert answer == {"verdict": word, "model": model, "warnings": verdict.warnings}
    assert (verdict.verdict, verdict.model) == (word, model)
    for text in (ranking_text(outcome), str(outcome.comparison)):
        assert text.startswith(verdict.headline)
        assert all(text.count(each) == 1 for each in verdict.warnings)


def test_there_is_an_answer_even_if_every_model_fails(tmp_path):
    write_summary(made_up_outcome({}, failures={"A": "It raised."}), tmp_path)
    answer = json.loads((tmp_path / "answer.json").read_text())
    assert answer == {"verdict": UNFINISHED, "model": None, "warnings": ["A failed: It raised."]}


@pytest.mark.parametrize(
    ("lead", "on_winner", "on_rival", "word"),
    [
        (900, [], [doubt("search cut short")], UNFINISHED),
        (900, [], [doubt("search cut short", Gravity.NOTICE)], "favoured"),
        (900, [doubt("search cut short")], [], UNFINISHED),
        (3, [doubt("rough likelihood")], [], "favoured"),  # It can only gain.
        (0.5, [doubt("rough likelihood")], [], UNFINISHED),
        (20, [], [doubt("rough likelihood", Gravity.CAUTION)], UNFINISHED),
        (900, [], [doubt("rough likelihood", Gravity.CAUTION)], "favoured"),
        (200, [], [doubt("replicates disagree", nats=300)], UNFINISHED),
        (200, [], [doubt("replicates disagree", nats=3)], "favoured"),
        (4, [doubt("few effective samples")], [], UNFINISHED),
        (20, [doubt("few effective samples")], [], "favoured"),
        (4, [doubt("coarse time step")], [doubt("failed simulations")], "favoured"),
    ],
)
def test_the_search_is_unfinished_only_if_a_doubt_could_change_the_order(lead, on_winner, on_rival, word):
    assert compare({"A": fitted(lead, *on_winner), "B": fitted(0, *on_rival)}).verdict == word


def test_no_winner_is_named_by_a_plain_evidence_that_stands_in_for_the_robust_one():
    assert compare({"A": made_up_run(900), "B": made_up_run(0)}).verdict == UNFINISHED


def test_a_warning_does_not_vanish_into_another_models_notice():
    verdict = compare({"A": fitted(9, doubt("same", Gravity.NOTICE)), "B": fitted(0, doubt("same"))}).verdict
    assert verdict.warnings == ["B: In doubt."]


def test_a_warning_does_not_vanish_into_another_replicates_notice():
    runs = [fitted(9, doubt("same", Gravity.NOTICE)), fitted(9, doubt("same"), replicate=2)]
    assert compare({"A": runs}).verdict.warnings == ["A: In doubt."]


def moved(run, *shifts):
    limit = replace(run.limit, samples=run.limit.samples + shifts, mean=run.limit.mean + shifts)
    return replace(run, limit=limit)


@pytest.mark.parametrize(
    ("names", "shifts", "which"),
    [
        (["stiffness"], [0.5], "stiffness in A and in B"),
        (["stiffness_1", "stiffness_2"], [-0.03, 0.03], "stiffness_1 and stiffness_2 in B"),
        (["stiffness_1", "stiffness_2"], [-0.01, 0.01], None),
        (["strength"], [0.5], None),
    ],
)
def test_disjoint_intervals_of_models_that_are_too_close_are_explained(names, shifts, which):
    verdict = compare({"A": fitted(0.5), "B": moved(fitted(0, names=names), *shifts)}).verdict
    assert verdict == CLOSE
    assert ("overlap" in verdict.backing) == bool(which)
    assert not which or f"intervals of {which} do not overlap" in verdict.backing


def test_a_parameter_of_another_unit_is_no_copy():
    rival = moved(fitted(0, names=["stiffness_ratio_1", "stiffness_ratio_2"]), -0.03, 0.03)
    assert "overlap" not in compare({"A": fitted(0.5), "B": replace(rival, units=("", ""))}).verdict.backing


@pytest.mark.parametrize(("lead", "error", "step"), [(30, 100, "Raise max_sim"), (0.05, 0.03, "Keep the")])
def test_a_tie_that_is_the_samplings_fault_asks_for_more_of_it(lead, error, step):
    verdict = compare({"A": fitted(lead), "B": fitted(0, error=error)}).verdict
    assert verdict == CLOSE and step in verdict.next_step


def test_the_two_counts_are_given_where_they_differ():
    fit = replace(worth(0.05), shaking_count=120.0, cautious_count=15.0)
    comparison = compare({"A": fitted(0.5), "B": moved(fitted(0), 0.5)})
    models = [
        replace(model, runs=(replace(model.runs[0], worth=fit),), effective_count=15.0)
        for model in comparison.models
    ]
    said = replace(comparison, models=tuple(models)).verdict.backing
    assert "as 120 independent values, and the ranking as only 15" in said


def joined(*events):
    whole = worth(0.01, count=200)
    return replace(whole, events=events, spread=None, white=all(each.white for each in events))


def test_the_error_over_several_events_is_pooled_and_has_the_worst_beside_it():
    fit = joined(worth(0.012, size=2.0, count=140), worth(0.1, size=3.0, count=60))
    comparison = compare({"A": fitted(0, fit=fit)})
    exact = math.sqrt((140 * 0.024**2 + 60 * 0.3**2) / (140 * 2**2 + 60 * 3**2))
    assert comparison["A"].relative_error == pytest.approx(exact)
    assert "7.1 % over all events, and 10 % on the worst (2)" in comparison.verdict.fit


def test_a_small_event_that_fits_does_not_hide_that_the_rest_does_not():
    fit = joined(worth(0.01, size=0.1, count=100), worth(0.9, count=100, white=False))
    assert compare({"A": fitted(0, fit=fit)}).verdict == "no model fits"


@pytest.mark.parametrize(
    ("error", "white", "coverage", "cyclic", "fails"),
    [
        (0.41, False, 0.83, False, False),
        (0.41, False, 0.83, True, True),
        (0.9, True, 0.95, False, False),  # A weak event, mostly noise.
        (0.9, False, 0.95, False, True),  # A wide band is no excuse.
        (0.9, False, math.nan, False, True),
        (0.2, False, 0.2, False, True),
        (0.02, False, 0.2, False, False),
    ],
)
def test_when_a_prediction_fails(error, white, coverage, cyclic, fails):
    findings = list(adequacy.about_prediction(worth(error, white=white), coverage, "later", cyclic))
    assert [f"{100 * error:.0f} %" in str(each) for each in findings] == [True] * fails
