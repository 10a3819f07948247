"""`select` with a model that fails, and how its comparison shows itself."""

import sys

import numpy as np
import pytest
from support.problems import Regression

from abcsubsim import Model, Settings, SimulatorError, select

LINE = Regression(terms=2)
SMALL = Settings(samples=200)
BROKEN = LINE.model(lambda p: np.nan * LINE.simulate(p))


@pytest.fixture(scope="module")
def comparison():
    null = Model({}, lambda p: 0 * LINE.data, LINE.data)
    return select({1: LINE.model(), 2: BROKEN, "<b>null</b>": null}, SMALL)


def test_a_model_that_fails_is_left_out_and_named(comparison):
    assert comparison.best == 1 and "all 200 draws" in comparison.failures[2]
    assert comparison[1].log_evidence == select({"1": LINE.model()}, SMALL)["1"].log_evidence
    assert "leave out 2, which failed" in comparison.warnings[0]
    with pytest.raises(KeyError, match="no result"):
        comparison[2]
    with pytest.raises(SimulatorError, match="all 200 draws"):
        select({"only": BROKEN}, SMALL)


def test_a_notebook_shows_the_table(comparison):
    assert repr(comparison) == str(comparison) and len(repr(comparison)) < 2000
    html = comparison._repr_html_()
    assert "<table" in html and "&lt;b&gt;null" in html and "<b>null" not in html and "failed" in html


def test_the_report_needs_no_study(comparison, tmp_path):
    comparison.report(tmp_path / "new" / "report.html")
    page = (tmp_path / "new" / "report.html").read_text(encoding="utf-8")
    assert "favour 1" in page and "Posterior of 1" in page and "<img" in page and "<b>null" not in page


def test_the_data_frame(comparison):
    pytest.importorskip("pandas", reason="pandas is optional")
    frame = comparison.to_frame()
    assert frame.loc[1, "log_evidence"] == comparison[1].log_evidence and frame.loc[2, "status"] == "failed"


def test_without_pandas_the_error_says_so(comparison, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        comparison.to_frame()
