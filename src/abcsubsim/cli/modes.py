import math
import shlex
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from abcsubsim.cli import _options
from abcsubsim.cli._results import REPORT
from abcsubsim.errors import InputError
from abcsubsim.store.layout import ANSWER, folder_names

if TYPE_CHECKING:
    from abcsubsim.ambient.results import RecordModes


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_options.PATH)
@_options.out_option
@click.option(
    "--column",
    "--channel",
    "columns",
    metavar="K",
    multiple=True,
    help="A name, or a number from 1. Repeat it, from the lowest floor up (default: all).",
)
@click.option("--band", metavar="LOW:HIGH", help="List only the modes between these frequencies, in Hz.")
@click.option("--units", metavar="U", help="Of every channel, if the file does not say. Modes need none.")
@click.option("--dt", type=float, metavar="S", help="The time step in seconds, if the file does not say.")
@click.option(
    "--quantity",
    type=click.Choice(["acceleration", "velocity", "displacement", "strain", "any"]),
    default="any",
    help="Refuse a channel of any other.",
)
@_options.reading_options
def command(
    files: tuple[Path, ...],
    out: Path,
    columns: tuple[str, ...],
    band: str | None,
    units: str | None,
    dt: float | None,
    quantity: str,
    **options: str | None,
) -> None:
    """Find the modes of a structure from its ambient vibration.

    Each FILE is one record, with a channel for each sensor. DIR gets modes.csv and report.html. For several
    files it gets such a folder for each, and changes.csv, which compares the others with the first.
    """
    from abcsubsim.ambient.page import write_modes_page
    from abcsubsim.ambient.reading import ambient_record
    from abcsubsim.ambient.results import CHANGES, MODES, Change, RecordModes, changes, write_answer
    from abcsubsim.records import read_table
    from abcsubsim.reporting.markup.attachments import attaching
    from abcsubsim.reporting.markup.files import write_text
    from abcsubsim.reporting.markup.tables import Table
    from abcsubsim.store.output_folder import claim_folder

    limits, names, chosen = _band(band), folder_names(files), [*map(_options.column_choice, columns)]
    wanted = None if quantity == "any" else quantity
    records = [ambient_record(read_table(file, **options), chosen, units, dt, wanted) for file in files]
    places = [out / name for name in names] if len(files) > 1 else [out]
    with ExitStack() as stack, attaching():
        whole = stack.enter_context(claim_folder(out, (CHANGES, ANSWER, REPORT))) if len(files) > 1 else None
        folders = [stack.enter_context(claim_folder(each, (MODES, ANSWER, REPORT))) for each in places]
        results = [RecordModes.of(name, record, limits) for name, record in zip(names, records, strict=True)]
        for result, folder in zip(results, folders, strict=True):
            with folder.publishing() as staging:
                result.write(staging)
                write_modes_page([result], staging / REPORT)
            folder.remove_own(CHANGES)  # It would be of other records.
        if whole:
            with whole.publishing() as staging:
                write_text(
                    staging / CHANGES, Table(columns=Change._fields, rows=[*changes(results)]).to_csv()
                )
                write_answer(results, staging)
                write_modes_page(results, staging / REPORT)
            whole.remove_own(MODES)
    _say(results)
    own = f", and each record's {MODES} in its own folder" * bool(whole)
    click.echo(f"Wrote {CHANGES if whole else MODES} and {REPORT} in {out}{own}")
    if len(files) == 2:
        tables = shlex.join(str(place / MODES) for place in places)
        click.echo(f"Next, to see which story changed:\n  abcsubsim init change --modes {tables}")


def _band(text: str | None) -> tuple[float, float]:
    try:
        low, high = (text or ":").split(":")
        limits = float(low or 0), float(high or math.inf)
    except ValueError:
        limits = math.nan, math.nan
    if not 0 <= limits[0] < limits[1]:
        raise InputError(f"--band {text} is no band. Give two rising frequencies in Hz, as in --band 0.5:12")
    return limits


def _say(results: Sequence["RecordModes"]) -> None:
    from abcsubsim.ambient.results import changes, changes_headline, changes_shown, said_once
    from abcsubsim.reporting.printout import table_text

    if len(results) == 1:
        headline, table = results[0].headline, results[0].shown
    else:
        found = list(changes(results))
        headline, table = changes_headline(found, results[0].name), changes_shown(found)
    doubts = [
        f"{kind}: {each}" for kind in ("Warning", "Notice") for each in said_once(results, f"{kind.lower()}s")
    ]
    paragraphs = [headline, table_text(table) if table.rows else "", "\n".join(doubts)]
    click.echo("\n\n".join(filter(None, paragraphs)) + "\n")
