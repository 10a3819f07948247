"""How a comparison shows itself: as text, in a notebook, as a data frame and as a report."""

from pathlib import Path
from types import ModuleType
from typing import Any


def _reporting() -> ModuleType:
    # The one import against the layers. It waits for its first use, so inference works without reporting.
    from abcsubsim.reporting import standalone

    return standalone


class Shown:
    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return _reporting().notebook_html(self)

    def to_frame(self) -> Any:
        """The columns of evidence.csv as a pandas data frame, with one row a model."""
        return _reporting().data_frame(self)

    def report(self, path: Path | str, title: str = "Model comparison") -> None:
        """Write one HTML page with the ranking, the warnings and each model's parameters."""
        _reporting().write_comparison(self, Path(path), title)
