"""The shell of an offline HTML page: one file, with its style and images inside and no script.

section = Section("Results", [paragraph("In words."), table.to_html(), image(png, "A caption.")])
write_page(path, "The title", [section])

A block that is a plain `str` is escaped, so only `Markup` reaches the page as HTML.
"""

import base64
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from markupsafe import Markup

from abcsubsim import __version__
from abcsubsim.reporting.markup.attachments import detached
from abcsubsim.reporting.markup.cells import Notation, html_cell
from abcsubsim.reporting.markup.files import write_text

Text = str | Notation


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str]
    is_folded: bool = False
    """Whether it shows only its title until that is clicked. It prints whole."""


def paragraph(text: Text, kind: str = "") -> Markup:
    """`kind` is `lead` for the answer, or `note` for small print."""
    return Markup('<p class="{}">{}</p>').format(kind, html_cell(text))


def heading(text: Text) -> Markup:
    return Markup("<h3>{}</h3>").format(html_cell(text))


def callout(title: str, items: Iterable[Text], kind: str = "warning") -> Markup:
    """A box of the kind `warning`, `failure` or `notice`; nothing if there is no item."""
    listed = Markup("").join(Markup("<li>{}</li>").format(html_cell(item)) for item in items)
    box = Markup('<aside class="{}"><strong>{}</strong><ul>{}</ul></aside>')
    return box.format(kind, html_cell(title), listed) if listed else Markup("")


def folded(title: str, blocks: Iterable[str], *, opened: bool = False) -> Markup:
    """Blocks that a click on the title shows or hides."""
    shell = Markup("<details{}><summary>{}</summary>{}</details>")
    return shell.format(" open" if opened else "", html_cell(title), Markup("\n").join(blocks))


def image(png: bytes, caption: Text, *, description: str = "", dpi: float = 300) -> Markup:
    """An embedded PNG. `description` is for screen readers; `dpi` keeps lettering the same size in all."""
    width, height = (round(pixels * 128 / dpi) for pixels in struct.unpack(">II", png[16:24]))
    return Markup(
        '<figure><img width="{0}" height="{1}" '
        'alt="{2}" src="data:image/png;base64,{3}"><figcaption>{4}</figcaption></figure>'
    ).format(
        width,
        height,
        description or html_cell(caption).striptags(),
        Markup(base64.b64encode(png).decode()),
        html_cell(caption),
    )


def render_page(title: str, sections: Sequence[Section], *, subtitle: str = "") -> str:
    templates = files("abcsubsim.reporting.markup") / "templates"
    numbered = list(enumerate(sections, start=1))
    link = Markup('<a href="#section-{}">{}</a>')
    body = Markup('<section id="section-{}">\n<h2>{}</h2>\n{}\n</section>')
    closed = Markup(
        '<section id="section-{}"><details>\n<summary><h2>{}</h2></summary>\n{}\n</details></section>'
    )
    return Markup((templates / "page.html").read_text(encoding="utf-8")).format(
        title=html_cell(title),
        subtitle=html_cell(subtitle),
        style=Markup((templates / "page.css").read_text(encoding="utf-8")),
        links=Markup("\n").join(
            link.format(number, section.title) for number, section in numbered if not section.is_folded
        ),
        sections=Markup("\n").join(
            (closed if section.is_folded else body).format(
                number, section.title, Markup("\n").join(section.blocks)
            )
            for number, section in numbered
        ),
        version=__version__,
    )


def write_page(path: Path, title: str, sections: Sequence[Section], *, subtitle: str = "") -> None:
    write_text(path, detached(render_page(title, sections, subtitle=subtitle), path.parent))
