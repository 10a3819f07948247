"""Where a notebook leaves its numbered tables and figures, and their part of the report."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from markupsafe import Markup
from matplotlib.figure import Figure

from abcsubsim.paper.captions import as_rst, caption_path
from abcsubsim.paper.cases import Case, label_of
from abcsubsim.reporting.markup.cells import Notation, html_cell
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.page import Section, image, write_page
from abcsubsim.reporting.markup.tables import Table
from abcsubsim.reporting.plots.style import save_figure, use_style

# Scales a table down only if it is wider than the text.
_FIT_TO_TEXT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
_SMALLER = Markup('<div style="zoom:0.8">{}</div>')
_COLUMNS_A_PAGE = 9
_PAGE_TITLE = "Model selection by ABC-SubSim"


class Gallery:
    """Each method returns HTML, which Jupyter shows."""

    def __init__(self, results: Path | str, cases: Sequence[Case]) -> None:
        self._results, self._label = Path(results), label_of(cases)
        use_style()
        _embed_fonts_without_layout_tables()

    def figure(self, number: int, figure: Figure, caption: str, *, from_data: bool = True) -> Markup:
        label = self._label if from_data else ""
        stem = self._results / "figures" / f"fig{number:02}"
        save_figure(figure, stem, label=label)
        title = f"Figure {number} ({label})" if label else f"Figure {number}"
        numbered = f"{title}. {caption}"
        return self._part(stem, image(stem.with_suffix(".png").read_bytes(), Notation(numbered)), numbered)

    def table(self, number: int, table: Table, caption: str) -> Markup:
        stem = self._results / "tables" / f"table{number}"
        numbered = replace(table, caption=Notation(f"Table {number}. {caption}"), label=self._label)
        write_text(stem.with_suffix(".csv"), numbered.to_csv())
        write_text(stem.with_suffix(".md"), numbered.to_markdown())
        # LaTeX numbers its tables itself.
        write_text(stem.with_suffix(".tex"), _fitted(replace(numbered, caption=Notation(caption)).to_latex()))
        html = numbered.to_html()
        html = _SMALLER.format(html) if len(table.columns) > _COLUMNS_A_PAGE else html
        write_page(stem.with_suffix(".html"), _PAGE_TITLE, [Section(f"Table {number}", [html])])
        title = f"Table {number} ({self._label})" if self._label else f"Table {number}"
        return self._part(stem, html, f"{title}. {caption}.")

    def _part(self, stem: Path, html: Markup, caption: str) -> Markup:
        write_text(caption_path(self._results, stem.name), as_rst(html_cell(Notation(caption)).striptags()))
        write_text(self._results / "report_parts" / f"{stem.name}.html", html)
        return html


def _embed_fonts_without_layout_tables() -> None:
    """A PDF places each glyph itself, yet trimming these tables takes a third of a figure's time.

    Matplotlib has no setting for it. Should fontTools rename its default, the figures are only slower.
    """
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])
    dropped += [table for table in ("GDEF", "GPOS", "GSUB", "MATH", "kern") if table not in dropped]


def _fitted(latex: str) -> str:
    latex = latex.replace("{booktabs}", "{booktabs,graphicx}", 1)
    latex = latex.replace(r"\begin{tabular}", _FIT_TO_TEXT + "\n" + r"\begin{tabular}", 1)
    return latex.replace(r"\end{tabular}", r"\end{tabular}}", 1)
