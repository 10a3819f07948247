"""Figures for the report, laid out by hand: Matplotlib's own layout would draw each one twice."""

import io

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.ticker import MaxNLocator
from PIL import Image

from abcsubsim.reporting.markup.attachments import attached
from abcsubsim.reporting.markup.escaping import one_line
from abcsubsim.reporting.markup.page import image
from abcsubsim.reporting.plots.style import PAGE_WIDTH, VERMILION, plain

_DPI = 160
_LEGEND_ROW = 0.17

Margins = tuple[float, float, float, float]
"""Left, right, above and below, in inches."""
_MARGINS = (0.62, 0.22, 0.2, 0.42)


def legible(text: str, otherwise: str, longest: int = 28) -> str:
    """A user's name as a label, or `otherwise` if the font lacks some of its letters."""
    font = get_font(findfont("DejaVu Sans"))
    drawable = all(font.get_char_index(ord(character)) for character in one_line(text))
    return plain(text, longest) if drawable else otherwise


class Sheet:
    """A figure as wide as the page. Places are in inches from its top left corner, below the legend."""

    def __init__(
        self, height: float, label: str, *, legend_entries: int = 0, legend_columns: int = 4
    ) -> None:
        self._legend_columns = legend_columns
        legend_rows = -(-legend_entries // legend_columns)
        self._top = (_LEGEND_ROW if label else 0) + _LEGEND_ROW * legend_rows + 0.05
        self._height = height + self._top
        self.figure = Figure(figsize=(PAGE_WIDTH, self._height), dpi=_DPI)
        self._legend_top = 1 - (_LEGEND_ROW if label else 0) / self._height
        if label:
            corner = (0.995, 1 - 0.03 / self._height)
            self.figure.text(*corner, plain(label), ha="right", va="top", color=VERMILION, fontweight="bold")

    def panel(
        self, left: float, top: float, width: float, height: float, margins: Margins = _MARGINS
    ) -> Axes:
        """Axes in a box that also holds their labels."""
        before, after, above, below = margins
        inner_width, inner_height = width - before - after, height - above - below
        bottom = self._height - self._top - top - height + below
        axes = self.figure.add_axes(
            (
                (left + before) / PAGE_WIDTH,
                bottom / self._height,
                inner_width / PAGE_WIDTH,
                inner_height / self._height,
            )
        )
        # Ticks take most of the drawing time, and a label in a fixed place spares measuring them.
        for axis, bins in ((axes.xaxis, inner_width / 0.5), (axes.yaxis, inner_height / 0.28)):
            axis.set_major_locator(MaxNLocator(min(max(int(bins), 2), 7), steps=[1, 2, 5, 10]))
        axes.xaxis.set_label_coords(0.5, -0.23 / inner_height)
        axes.yaxis.set_label_coords(-(before - 0.18) / inner_width, 0.5)
        return axes

    def grid(self, count: int, columns: int, height: float, margins: Margins = _MARGINS) -> list[Axes]:
        """`count` equal panels, row by row."""
        width = PAGE_WIDTH / columns
        places = (divmod(index, columns) for index in range(count))
        return [self.panel(column * width, row * height, width, height, margins) for row, column in places]

    def legend(self, *axes: Axes) -> None:
        entries = [entry for panel in axes for entry in zip(*panel.get_legend_handles_labels(), strict=True)]
        self.figure.legend(
            [handle for handle, _ in entries],
            [label for _, label in entries],
            loc="upper center",
            bbox_to_anchor=(0.5, self._legend_top),
            ncols=self._legend_columns,
            borderaxespad=0,
        )

    def to_html(self, caption: str) -> Markup:
        title = caption.partition(". ")[0]
        return image(_png(self.figure), caption, description=title, dpi=_DPI) + attached(
            title, "svg", self._svg
        )

    def _svg(self) -> bytes:
        """A PDF takes three times as long, to embed its font."""
        content = io.BytesIO()
        self.figure.savefig(content, format="svg", metadata={"Date": None})
        return content.getvalue()


def _png(figure: Figure) -> bytes:
    """With a palette, which makes the file a third of the size and quicker to write."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pixels = pixels.quantize(method=Image.Quantize.FASTOCTREE)
    # Quantizing averages white with its neighbours, which would show as a grey box on the page.
    pixels.putpalette([255 if value > 252 else value for value in pixels.getpalette() or []])
    png = io.BytesIO()
    pixels.save(png, "png", compress_level=4)
    return png.getvalue()
