import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats
from support.workflows import ROOT, edit, workflow_copy

from abcsubsim.cli import main
from abcsubsim.errors import InputError
from abcsubsim.inference.comparing.comparison import Comparison
from abcsubsim.paper.estimates import lognormal_fit
from abcsubsim.paper.printed import read_paper
from abcsubsim.paper.reproduction import conclusions, judged, number_requirements
from abcsubsim.paper.verdict import Verdict, read_verdict, write_verdict

PAPER = read_paper(ROOT / "config/paper.yaml")
NUMBERS = {printed.item: printed for printed in PAPER.numbers()}
DAMPING = "table1/el_centro_10/M1/damping"


def rows(missed=(), causes=None, label=""):
    return [
        judged(each, each.value + each.tolerance * (1.01 if item in missed else 0.99), label, causes or {})
        for item, each in NUMBERS.items()
    ]


def met(rows, seed=PAPER.seed, replicates=PAPER.replicates):
    return [requirement.met for requirement in number_requirements(PAPER, rows, seed, replicates)]


def test_the_paper_prints_108_numbers():
    assert [sum(item.startswith(f"table{n}") for item in NUMBERS) for n in (1, 2, 3, 4)] == [29, 27, 40, 12]


@pytest.mark.parametrize(
    ("item", "tolerance", "unit"),
    [
        (DAMPING, 0.04 * 0.0199 + 0.00005, 1),
        ("table1/el_centro_15/M2/yield_displacement", 0.02 * 2.1 + 0.005, 0.01),
        ("table2/el_centro_20/M3/levels", 2, 1),
        ("table2/el_centro_20/M3/probability", 0.05, 1),
        ("table3/masing_building/M4/strength_2", 3 * 0.054, 1e6),
        ("table4/masing_building/M1/tolerance", 0.1 * 6.8e-4 + 0.005e-4, 1),
    ],
)
def test_tolerances_follow_the_stated_rule(item, tolerance, unit):
    assert (NUMBERS[item].tolerance, NUMBERS[item].unit) == pytest.approx((tolerance, unit))


def test_a_difference_fails_unless_it_is_listed():
    assert met(rows()) == [True, True]
    assert met(rows([DAMPING])) == [True, False]
    assert met(rows([DAMPING], {DAMPING: "A cause."})) == [True, True]


def test_listing_differences_does_not_excuse_too_many():
    ten, eleven = list(NUMBERS)[:10], list(NUMBERS)[:11]
    assert met(rows(ten, dict.fromkeys(ten, "A cause."))) == [True, True]
    assert met(rows(eleven, dict.fromkeys(eleven, "A cause."))) == [False, True]
    assert met(rows(eleven), seed=PAPER.seed + 1) == [False]
    assert met(rows(eleven), replicates=1) == [False]


def test_a_missing_number_differs_and_one_from_the_stand_in_is_not_comparable():
    assert judged(NUMBERS[DAMPING], math.nan, "", {}).status == "differs"
    assert {row.status for row in rows(label="stand-in")} == {"not comparable"}


@pytest.mark.parametrize(
    ("own", "limit", "expected"),
    [
        ((0, 0.1, 0.9), (0, 0.9, 0.1), [True, True]),
        ((0, 1, 0), (0, 0.4, 0.6), [True, False]),
        ((0.2, 0.8, 0), (0, 0.9, 0.1), [False, True]),
    ],
)
def test_m2_and_m4_share_the_papers_probability_and_m2_wins_the_limit(own, limit, expected):
    study = "masing_building"
    building = {
        "own_tolerance": {study: PAPER.conclusions.own_tolerance[study]},
        "limit": {study: PAPER.conclusions.limit[study]},
    }
    paper = PAPER.model_copy(update={"conclusions": PAPER.conclusions.model_copy(update=building)})
    models = tuple(
        SimpleNamespace(
            name=name, own_probability=first, probability=second, probability_se=0.01, warnings=()
        )
        for name, first, second in zip(("M1", "M2", "M4"), own, limit, strict=True)
    )
    comparison = Comparison(models=models, common_tolerance=1, basis="limit", warnings=())
    assert [each.met for each in conclusions(paper, {study: comparison}, {study: ""})] == expected
    without_limit = replace(comparison, basis="common tolerance")
    assert not list(conclusions(paper, {study: without_limit}, {study: ""}))[-1].met


@pytest.mark.parametrize(("missed", "status"), [((), 0), ((DAMPING,), 1)])
def test_the_check_command_fails_on_an_unlisted_difference(missed, status, tmp_path, monkeypatch):
    verdict = Verdict(
        rows(missed), list(number_requirements(PAPER, rows(missed), PAPER.seed, PAPER.replicates))
    )
    write_verdict(verdict, tmp_path / "results")
    assert read_verdict(tmp_path / "results") == verdict
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["step", "check"])
    assert (result.exit_code, DAMPING in result.output) == (status, bool(missed))


def test_a_known_difference_must_name_a_real_item(tmp_path):
    path = workflow_copy(tmp_path) / "config/paper.yaml"
    edit(path, "table4/masing_building/M2/probability", "table4/masing_building/M2/probabilty")
    with pytest.raises(InputError, match="Did you mean 'table4/masing_building/M2/probability'"):
        read_paper(path)


def test_the_lognormal_fit_gives_the_mode_and_not_the_mean():
    truth = stats.lognorm(0.5, scale=2)
    fit = lognormal_fit(truth.ppf((np.arange(100_000) + 0.5) / 100_000))
    grid = np.linspace(1, 3, 20_001)
    assert fit == pytest.approx((grid[truth.pdf(grid).argmax()], truth.std()), rel=1e-3)
