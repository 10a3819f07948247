"""The one look of every figure. Figures are made without pyplot, so no window or global list is involved.

use_style()  # in a notebook; a library call uses `with styled():`
figure, axes = new_figure(columns=3)
plot_loop(axes[0, 0], drifts, forces, Axis.shown_in("Drift", "cm"), Axis.shown_in("Force", "MN"))
save_figure(figure, folder / "fig09", label=observations.label)  # fig09.png and fig09.pdf
"""

import io
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

from abcsubsim.arrays import Floats
from abcsubsim.reporting.markup.escaping import one_line
from abcsubsim.reporting.units import DisplayUnit, display_unit, named_unit
from abcsubsim.store.storage import write_atomically

# Okabe and Ito's palette without its yellow, which is too faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION, GREEN = COLOURS[:3]
INK, GREY, LIGHT_GREY = "#222222", "#8C8C8C", "#D4D4D4"
# Five dashes against seven colours: 35 series pass before a pair repeats.
DASHES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.3)), (0, (4, 1.2, 1, 1.2, 1, 1.2)))
MARKERS = ("o", "s", "^", "D", "v")
COLUMN_WIDTH, PAGE_WIDTH = 3.5, 7.2
"""A journal's single and double column, in inches."""

_SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "mathtext.fontset": "dejavusans",
    "text.usetex": False,
    "text.parse_math": True,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # A fixed place spares Matplotlib a measurement of every tick label.
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "axes.prop_cycle": cycler(color=COLOURS),
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.handlelength": 2.6,
    "figure.facecolor": "white",
    "savefig.dpi": 300,
    "agg.path.chunksize": 20_000,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "svg.fonttype": "none",  # Its words stay text, which an author can edit.
    "svg.hashsalt": "abcsubsim",  # The same figure gives the same bytes.
}


def use_style() -> None:
    """Apply the style from here on."""
    mpl.rcParams.update(_SETTINGS)


def styled() -> AbstractContextManager[None]:
    """Apply the style inside a `with` block, which must both make and save the figure."""
    return mpl.rc_context(_SETTINGS)


def line_style(index: int) -> dict[str, Any]:
    """The colour and the dashes of a series, so that it can be told from the others in grey too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def plain(text: str, longest: int = 48) -> str:
    """A user's text as a Matplotlib label: never mathematics, and shortened in the middle if it is long."""
    text = one_line(text)
    if len(text) > longest:
        text = text[: longest // 2] + "…" + text[len(text) - (longest - 1) // 2 :]
    # A legend drops a label that starts with an underscore.
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


@dataclass(frozen=True)
class Axis:
    """What an axis shows. The plots take SI values and convert them with this."""

    name: str
    """May hold mathematics, such as `$k_1$`. Pass a user's text through `plain` first."""
    unit: DisplayUnit = DisplayUnit("")

    @classmethod
    def shown_in(cls, name: str, unit: str = "") -> "Axis":
        """With a display unit of the caller's choice, such as `cm`."""
        return cls(name, named_unit(unit))

    @classmethod
    def suited_to(cls, name: str, si_unit: str, values: ArrayLike) -> "Axis":
        """With the multiple of the SI unit in which the values read best."""
        return cls(name, display_unit(si_unit, values))

    @property
    def label(self) -> str:
        return f"{self.name} ({plain(self.unit.name, 16)})" if self.unit.name else self.name

    def convert(self, values: ArrayLike) -> Floats:
        return self.unit.convert(values)


def new_figure(
    rows: int = 1, columns: int = 1, *, width: float | None = None, height: float | None = None, **grid: Any
) -> tuple[Figure, Any]:
    """A figure that lays itself out, and its (rows, columns) array of axes. Sizes are in inches."""
    width = width or (COLUMN_WIDTH if columns == 1 else PAGE_WIDTH)
    figure = Figure(figsize=(width, height or 2.5 * rows), layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.subplots(rows, columns, squeeze=False, **grid)
    for panel in axes.flat:
        panel.locator_params(nbins=6)  # Matplotlib's own choice lets signed decimals run into each other.
    return figure, axes


def shared_legend(figure: Figure, *axes: Axes, columns: int = 5) -> None:
    """One legend above a figure from `new_figure`, with each label of the axes (default: all) once."""
    entries: dict[str, Any] = {}
    for panel in axes or figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    place: dict[str, Any] = {"loc": "outside upper center", "ncols": columns}
    figure.legend(list(entries.values()), list(entries), **place)


def mark(figure: Figure, label: str) -> None:
    """Write a label such as `stand-in` in the figure's corner, so that it travels with the image."""
    if label:
        figure.suptitle(plain(label), x=0.995, ha="right", color=VERMILION, fontsize=8, fontweight="bold")


def save_figure(figure: Figure, stem: Path | str, *, label: str = "") -> None:
    """Write STEM.png and STEM.pdf, without a date, so that the same figure gives the same bytes."""
    with styled():
        mark(figure, label)
        for suffix, metadata in (("png", None), ("pdf", {"CreationDate": None})):
            content = io.BytesIO()
            figure.savefig(content, format=suffix, metadata=metadata)
            write_atomically(Path(f"{stem}.{suffix}"), content.getvalue())
            figure.set_layout_engine("none")  # The PDF keeps the layout that was found for the PNG.
