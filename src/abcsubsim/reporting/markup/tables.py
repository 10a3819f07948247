"""One table, written as CSV, Markdown, LaTeX or HTML.

table = Table(
    caption="Posterior means",
    columns=["Model", Notation("k_{1} (N/m)")],
    rows=[["M1", Number(1.00213, "1.002")], ["M2", None]],
    notes=["A dash marks a parameter that the model does not have."],
)
table.save(folder / "table1")  # table1.csv, table1.md and table1.tex
"""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from markupsafe import Markup

from abcsubsim.reporting.markup.attachments import attached
from abcsubsim.reporting.markup.cells import (
    Cell,
    Notation,
    Number,
    csv_cell,
    html_cell,
    latex_cell,
    markdown_cell,
)
from abcsubsim.reporting.markup.files import write_text

__all__ = ["Cell", "Notation", "Number", "Table"]


@dataclass(frozen=True, kw_only=True)
class Table:
    columns: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    caption: str | Notation = ""
    notes: Sequence[str | Notation] = ()
    """Shown under the table. CSV leaves them out, so that any program can read it."""
    groups: Sequence[str] = ()
    """A heading above each column; neighbours with the same one share it."""
    text_columns: int = 1
    """How many columns, from the left, hold words. The others are aligned to the right."""
    label: str = ""
    """A mark such as `stand-in`. It follows the caption, and is a last column in CSV."""

    def __post_init__(self) -> None:
        for row in [*self.rows, self.groups or self.columns]:
            if len(row) != len(self.columns):
                raise ValueError(f"a row has {len(row)} cells, but the table has {len(self.columns)} columns")

    def save(self, stem: Path | str) -> None:
        """Write STEM.csv, STEM.md and STEM.tex."""
        for suffix, text in (("csv", self.to_csv()), ("md", self.to_markdown()), ("tex", self.to_latex())):
            write_text(Path(f"{stem}.{suffix}"), text)

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(csv_cell, [*self._flat_columns(), *(["label"] if self.label else [])]))
        for row in self.rows:
            writer.writerow(map(csv_cell, [*row, *([self.label] if self.label else [])]))
        return text.getvalue()

    def to_markdown(self) -> str:
        rule = [":--" if index < self.text_columns else "--:" for index in range(len(self.columns))]
        header, *body = ([markdown_cell(cell) for cell in row] for row in [self._flat_columns(), *self.rows])
        grid = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *body])
        blocks = [markdown_cell(self._title()), grid, *map(markdown_cell, self.notes)]
        return "\n\n".join(filter(None, blocks)) + "\n"

    def to_latex(self) -> str:
        """A `table` environment, which needs the booktabs package."""
        alignment = "l" * self.text_columns + "r" * (len(self.columns) - self.text_columns)
        header, *body = (" & ".join(map(latex_cell, row)) + r" \\" for row in [self.columns, *self.rows])
        title = latex_cell(self._title())
        lines = [
            r"% Needs \usepackage{booktabs}",
            r"\begin{table}",
            r"\centering\small",
            *([rf"\caption{{{title}}}"] if title else []),
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            *self._latex_groups(),
            header,
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}",
            *(rf"\par\smallskip{{\footnotesize\raggedright {latex_cell(note)}\par}}" for note in self.notes),
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def to_html(self) -> Markup:
        title = html_cell(self._title())
        spans = "".join(
            f'<th class="group" colspan="{span}">{html_cell(group)}</th>' if group else "<td></td>" * span
            for group, span in self._spans()
        )
        lines = [
            '<figure class="table">',
            f"<figcaption>{title}</figcaption>" if title else "",
            '<div class="scroll" tabindex="0"><table><thead>',
            f"<tr>{spans}</tr>" if spans else "",
            self._html_row(self.columns, "th"),
            "</thead><tbody>",
            *(self._html_row(row, "td") for row in self.rows),
            "</tbody></table></div>",
            *(f'<p class="note">{html_cell(note)}</p>' for note in self.notes),
            "</figure>"
            + str(attached(title.striptags() or str(self.columns[0]), "csv", lambda: self.to_csv().encode())),
        ]
        return Markup("\n".join(filter(None, lines)))

    def _repr_html_(self) -> str:
        """Jupyter shows a table through this."""
        return str(self.to_html())

    def _title(self) -> str | Notation:
        mark = f" ({self.label})" if self.label else ""
        if isinstance(self.caption, Notation):
            return Notation(self.caption.text + mark)
        return (self.caption + mark).strip()

    def _spans(self) -> list[tuple[str, int]]:
        return [(group, len(list(members))) for group, members in groupby(self.groups)]

    def _flat_columns(self) -> list[Cell]:
        """For the formats that have one header row."""
        groups = self.groups or [""] * len(self.columns)
        return [_under(group, column) for group, column in zip(groups, self.columns, strict=True)]

    def _latex_groups(self) -> list[str]:
        cells, rules, first = [], [], 1
        for group, span in self._spans():
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{latex_cell(group)}}}")
            if group:
                rules.append(rf"\cmidrule(lr){{{first}-{first + span - 1}}}")
            first += span
        return [" & ".join(cells) + r" \\", " ".join(rules)] if cells else []

    def _html_row(self, row: Sequence[Cell], tag: str) -> str:
        cells = (
            f'<{tag} class="{"text" if index < self.text_columns else "number"}">{html_cell(cell)}</{tag}>'
            for index, cell in enumerate(row)
        )
        return f"<tr>{''.join(cells)}</tr>"


def _under(group: str, column: Cell) -> Cell:
    if not group:
        return column
    return Notation(f"{group}: {column.text}") if isinstance(column, Notation) else f"{group}: {column}"
