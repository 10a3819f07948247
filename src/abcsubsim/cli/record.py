import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from abcsubsim.cli import _options
from abcsubsim.errors import InputError

if TYPE_CHECKING:
    from abcsubsim.records import Column, Record, Table

QUANTITIES = [
    "acceleration",
    "velocity",
    "displacement",
    "drift",
    "force",
    "stress",
    "strain",
    "moment",
    "any",
]


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("--channel", metavar="K", help="A name, or a number from 1 in file order, not counting time.")
@click.option("--units", metavar="U", help="Such as g, m/s2 or cm/s2, if the file does not say.")
@click.option("--dt", type=float, metavar="S", help="The time step in seconds, if the file does not say.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--quantity", type=click.Choice(QUANTITIES), help="Read a measurement, which may have gaps.")
@click.option("--no-time", is_flag=True, help="The test is quasi-static: take no column for the time.")
@_options.reading_options
def command(
    file: Path,
    channel: str | None,
    units: str | None,
    dt: float | None,
    as_json: bool,
    quantity: str | None,
    no_time: bool,
    **options: str | None,
) -> None:
    """Show what is read from a record file, in SI units.

    FILE may lie in a zip archive, as in event.zip/CHAN007.V2. It is read as a ground acceleration, unless
    --quantity, or the channel's own units or name, say that it is a measurement.
    """
    from abcsubsim.records import read_columns, read_table
    from abcsubsim.records.units import parse_unit

    said = quantity or getattr(parse_unit(units or ""), "quantity", "acceleration")
    try:
        table = (read_columns if no_time else read_table)(file, **options)
    except InputError:
        if no_time or dt is not None or said == "acceleration":
            raise
        table, no_time = read_columns(file, **options), True
    if not no_time and dt is None and said != "acceleration" and not _has_times(table):
        table = read_columns(file, **options)
    chosen = _chosen(table, channel, quantity)
    wanted = (
        {"any": None}.get(quantity, quantity) if quantity else _own_quantity(table, chosen, channel, units)
    )
    measured = quantity is not None or wanted != "acceleration"
    if no_time or (wanted != "acceleration" and dt is None and not _has_times(table)):
        column = table.column(chosen, units=units, quantity=wanted)
        facts, notices = _column_facts(table, column), list(column.notices)
        notices += [] if no_time else [f"{file}: it has no times. If the rows are evenly spaced, give --dt."]
    else:
        record = table.record(chosen, units=units, dt=dt, quantity=wanted, gaps=measured)
        facts, notices = _facts(table, record), list(record.notices)
    if quantity is None and measured:
        notices.append(f"{file}: this is no acceleration, so it cannot be a ground motion.")
    if channel is None and len(table.channels) > 1:
        notices.append(
            f"{file}: this is channel {facts['channel']}. Give --channel for one of: {table.listing()}."
        )
    if as_json:
        click.echo(json.dumps({**facts, "notices": notices}, indent=2))
    else:
        click.echo(_as_text(facts))
    for notice in notices:
        click.echo(f"Notice: {notice}", err=True)


def _has_times(table: "Table") -> bool:
    return any(each.dt or (each.time and each.time.unit != "samples") for each in table.channels)


def _chosen(table: "Table", channel: str | None, quantity: str | None) -> int | str:
    if channel is None:
        wanted = {None: "acceleration", "any": None, "drift": "displacement"}.get(quantity, quantity)
        numbers, held = table.candidates(wanted), table.quantities
        return next((n for n in numbers if wanted and held[n - 1] == wanted), numbers[0] if numbers else 1)
    return _options.column_choice(channel)


def _own_quantity(table: "Table", chosen: int | str, channel: str | None, units: str | None) -> str | None:
    """What to read a channel as, where the user does not say."""
    from abcsubsim.records.formats import FORMATS
    from abcsubsim.records.units import EXAMPLES, RAW

    column = table.column(chosen, units=units)
    picked = channel is not None and len(table.channels) > 1
    picked = picked and table.format not in [agency.NAME for agency in FORMATS]
    # Alone in a file, these are most likely given in place of a ground acceleration, and are to be refused.
    if column.quantity in ("velocity", "displacement", RAW) and not picked:
        return "acceleration"
    if column.quantity == "acceleration" or (column.quantity is None and not (picked and column.unit)):
        return "acceleration"
    return column.quantity if column.to_si and column.quantity in EXAMPLES else None


def _column_facts(table: "Table", column: "Column") -> dict[str, Any]:
    import numpy as np

    values = np.delete(column.values, list(column.labelled))
    return {
        "file": str(table.path),
        "format": table.format,
        "description": table.channels[column.number - 1].description,
        "channel": column.number,
        "channels": len(table.channels),
        "name": column.name,
        "quantity": column.quantity,
        "samples": len(values),
        **dict.fromkeys(["dt", "start", "end"]),
        "peak": float(np.nanmax(np.abs(values))) * (column.to_si or 1.0),
        "peak_time": None,
        "unit": column.si_unit or column.unit,
        "label": table.label,
    }


def _facts(table: "Table", record: "Record") -> dict[str, Any]:
    return {
        "file": str(table.path),
        "format": record.format,
        "description": record.description,
        "channel": record.channel,
        "channels": len(table.channels),
        "name": record.name,
        "quantity": record.quantity,
        "samples": len(record.values),
        "dt": record.dt,
        "start": record.start,
        "end": float(f"{record.start + record.dt * (len(record.values) - 1):.12g}"),
        "peak": record.peak,
        "peak_time": float(f"{record.peak_time:.12g}"),
        "unit": record.unit,
        "label": record.label,
    }


def _as_text(facts: dict[str, Any]) -> str:
    from abcsubsim.records.units import STANDARD_GRAVITY

    in_g = f" ({facts['peak'] / STANDARD_GRAVITY:.4g} g)" if facts["quantity"] == "acceleration" else ""
    timed, span = facts["dt"] is not None, " at {dt:.10g} s, from {start:.12g} to {end:.12g} s"
    unit = "" if facts["unit"] == "1" else facts["unit"]
    lines = {
        "Format": facts["format"],
        "About": facts["description"],
        "Label": facts["label"],
        "Channel": "{channel} of {channels}".format(**facts)
        + (f", {facts['name']}" if facts["name"] else ""),
        "Samples": "{samples}".format(**facts) + (span.format(**facts) if timed else ", with no times"),
        "Peak": f"{facts['peak']:.6g} {unit}".strip()
        + in_g
        + (" at {peak_time:.10g} s".format(**facts) if timed else ""),
    }
    return "\n".join(f"{key:9}{value}" for key, value in lines.items() if value)
