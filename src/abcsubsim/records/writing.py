"""Write evenly sampled series as a CSV table that reads back unchanged."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.errors import InputError
from abcsubsim.records.files.whole_file import write_whole

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(
    path: Path | str, columns: Mapping[str, Floats], *, dt: float, start: float = 0.0, label: str = ""
) -> None:
    """Write a time column and `columns`, whose keys are whole headings such as `drift_1 (m)`.

    Values read back bit for bit, NaN as a gap, and times to 15 digits. `label` becomes `Record.label`.
    """
    if not all(text.isprintable() for text in (label, *columns)):
        raise InputError(f"{path}: a label or a heading holds a control character. Keep each to one line.")
    if len({len(values) for values in columns.values()}) != 1:
        raise InputError(f"{path}: give one or more columns, all of the same length.")
    text = io.StringIO()
    if label:
        text.write(f"# label: {label}\n")
    writer = csv.writer(text, lineterminator="\n")
    # A spreadsheet would run a heading that starts like a formula. The reader drops the space again.
    writer.writerow(["time (s)", *(f" {h}" if h.startswith(_FORMULA_STARTS) else h for h in columns)])
    for index, row in enumerate(np.column_stack(list(columns.values())).astype(float).tolist()):
        writer.writerow([f"{start + index * dt:.15g}", *("" if np.isnan(v) else repr(v) for v in row)])
    write_whole(Path(path), text.getvalue().encode())
