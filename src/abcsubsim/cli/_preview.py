"""What `fit --preview` draws and says."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from abcsubsim.errors import InputError

if TYPE_CHECKING:
    from abcsubsim.cyclic.columns import Choices
    from abcsubsim.cyclic.planning import NamedTest

PREVIEW, PAGES = "preview.png", "characteristics.pdf"


def preview_names(files: tuple[Path, ...]) -> list[str]:
    from abcsubsim.store.layout import folder_names

    return [f"preview_{name}.png" for name in folder_names(files)] if len(files) > 1 else [PREVIEW]


def preview(files: tuple[Path, ...], choices: "Choices", out: Path, held_out: tuple[Path, ...] = ()) -> None:
    """A test that is refused is drawn too, since the picture shows which rows to choose."""
    from abcsubsim.cyclic import characteristics
    from abcsubsim.cyclic.campaign import names_of
    from abcsubsim.store.output_folder import claim_folder

    ways = [choices] * len(files) + [replace(choices, rows=())] * len(held_out)  # As the fit reads them.
    files += held_out
    pictures, others, tests, problems = preview_names(files), (*characteristics.FILES, PAGES), [], []
    with claim_folder(out, (*pictures, *others)) as folder, folder.publishing() as staging:
        for file, name, way, picture in zip(files, names_of(files), ways, pictures, strict=True):
            try:
                tests.append(_draw(file, name, way, staging / picture))
            except InputError as error:
                problems.append(str(error))
            if (staging / picture).exists():
                click.echo(f"Drew {out / picture}")
        if tests:
            _characterise(tests, staging)
            click.echo(f"Wrote {', '.join(others)} in {out}")
        for name in (name for name in (*pictures, *others) if not (staging / name).exists()):
            folder.remove_own(name)
    if problems:
        raise InputError("\n".join(problems))


def _draw(file: Path, name: str, choices: "Choices", picture: Path) -> "NamedTest":
    from abcsubsim.cyclic.advice import about_yielding
    from abcsubsim.cyclic.planning import NamedTest, read_path
    from abcsubsim.cyclic.preview import write_preview
    from abcsubsim.cyclic.reading import FlawedTest
    from abcsubsim.reporting.markup.escaping import one_line

    try:
        test, path = read_path(file, choices)
    except FlawedTest as error:
        write_preview(error.test, None, picture)
        raise
    write_preview(test, path, picture)
    named = NamedTest(name, test, path)
    notices = (f"Notice: {notice}" for notice in path.notices)
    for line in (f"{file}: {test.source}", *notices, *about_yielding([named.characteristics])):
        click.echo(one_line(line))
    return named


def _characterise(tests: list["NamedTest"], folder: Path) -> None:
    from abcsubsim.cyclic.characteristic_plots import write_pages
    from abcsubsim.cyclic.characteristics import write_tables
    from abcsubsim.cyclic.preview import axis_names

    pages = [
        (each.characteristics, each.path.rows, axis_names(each.test.quantities, each.test.units))
        for each in tests
    ]
    write_tables([tables for tables, *_ in pages], folder)
    write_pages(pages, folder / PAGES)
