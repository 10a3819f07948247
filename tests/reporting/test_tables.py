import csv
import io
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
from markdown_it import MarkdownIt

from abcsubsim.reporting.markup.tables import Notation, Number, Table

HOSTILE = [
    "<img src=x onerror=alert(1)>",
    r"\input{nowhere} 50% & $x_1^2$ #~",
    "a|b `c` *d* _e_ [f](g) &amp;",
    "[x] k_{1}",
    '*"quoted", with a comma',
]


class Cells(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.texts, self.tags, self.inside = [], set(), False
        self.feed(str(html))

    def handle_starttag(self, tag, attrs):
        if self.inside:
            self.tags.add(tag)
        if tag == "td":
            self.inside = True
            self.texts.append("")

    def handle_endtag(self, tag):
        self.inside &= tag != "td"

    def handle_data(self, data):
        if self.inside:
            self.texts[-1] += data


def rendered(table, form):
    if form == "html":
        return Cells(table.to_html())
    return Cells(MarkdownIt().enable("table").render(table.to_markdown()))


def csv_rows(table):
    return list(csv.reader(io.StringIO(table.to_csv())))


@pytest.mark.parametrize("form", ["html", "markdown"])
def test_text_is_shown_as_it_was_given(form):
    cells = rendered(Table(columns=["Name"], rows=[[name] for name in HOSTILE]), form)
    assert cells.texts == HOSTILE
    assert not cells.tags


@pytest.mark.parametrize("form", ["html", "markdown"])
def test_notation_sets_scripts_and_nothing_else(form):
    cells = rendered(Table(columns=["Name"], rows=[[Notation("r_{u,1} 10^{6} <b>")]]), form)
    assert cells.texts == ["ru,1 106 <b>"]
    assert cells.tags == {"sub", "sup"}


@pytest.mark.parametrize("formula", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1+1", " =1+1"])
def test_csv_disarms_formulas(formula):
    assert csv_rows(Table(columns=["Name"], rows=[[formula]]))[1][0].startswith("'")


def test_csv_keeps_every_digit_and_the_sign():
    row = [-1 / 3, np.float64(1e-300), Number(2 / 3, "0.67"), np.int64(12345), np.nan, None, True]
    cells = csv_rows(Table(columns=list("abcdefg"), rows=[row]))[1]
    assert [float(cell) for cell in cells[:3]] == [-1 / 3, 1e-300, 2 / 3]
    assert cells[3:] == ["12345", "", "", "true"]


def test_the_label_is_in_every_format(tmp_path):
    table = Table(columns=["a"], rows=[[1]], label="stand-in")
    table.save(tmp_path / "table")
    texts = [(tmp_path / f"table.{suffix}").read_text() for suffix in ("csv", "md", "tex")]
    assert all("stand-in" in text for text in [*texts, table.to_html()])


def test_groups_tell_equal_headers_apart_in_csv():
    table = Table(columns=["Row", "M1", "M1"], groups=["", "10 %", "20 %"], rows=[])
    assert csv_rows(table) == [["Row", "10 %: M1", "20 %: M1"]]


def test_a_short_row_is_refused():
    with pytest.raises(ValueError, match="1 cells"):
        Table(columns=["a", "b"], rows=[[1]])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_latex_compiles_whatever_the_text(tmp_path):
    table = Table(
        caption=HOSTILE[1],
        columns=["ε → 0 ± σ", Notation("k_{1} (10^{8} N/m²)")],
        groups=["", "10 %"],
        rows=[[name, None] for name in HOSTILE],
        notes=HOSTILE,
    )
    document = r"\documentclass{article}\usepackage{booktabs}\begin{document}" + "\n"
    (tmp_path / "table.tex").write_text(document + table.to_latex() + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "table.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    if "booktabs.sty' not found" in result.stdout:
        pytest.skip("LaTeX has no booktabs package")
    assert result.returncode == 0, result.stdout
