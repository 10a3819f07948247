"""The captions that the notebooks leave for `snakemake --report`, which reads reStructuredText."""

import re
import textwrap
from pathlib import Path


def caption_path(results: Path, name: str) -> Path:
    return results / "report_parts" / f"{name}.rst"


def as_rst(text: str) -> str:
    """Literal text. Snakemake passes it through Jinja first, so braces are kept apart too."""
    return re.sub(r"([\\*`_|{}:])", r"\\\1", " ".join(text.split())) + "\n"


def short_title(caption: Path) -> str:
    """The start of the sentence that follows `Figure 1.`"""
    text = re.sub(r"[\\{}]", "", caption.read_text(encoding="utf-8"))  # Braces would be taken for wildcards.
    sentences = text.strip(".\n").split(". ")
    return textwrap.shorten(sentences[:2][-1], 70, placeholder=" …")
