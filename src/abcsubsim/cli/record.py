import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from abcsubsim.records import Record, Table

QUANTITIES = ["acceleration", "velocity", "displacement", "drift", "force", "any"]


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("--channel", metavar="K", help="A name, or a number from 1 in file order, not counting time.")
@click.option("--units", metavar="U", help="Such as g, m/s2 or cm/s2, if the file does not say.")
@click.option("--dt", type=float, metavar="S", help="The time step in seconds, if the file does not say.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--quantity", type=click.Choice(QUANTITIES), help="Read a measurement, which may have gaps.")
@click.option("--sheet", metavar="NAME", help="A workbook's sheet, if several hold numbers.")
@click.option("--layout", type=click.Choice(["columns", "rows"]), help="A channel a column, or one record.")
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, if it is ambiguous."
)
@click.option("--encoding", metavar="NAME", help="Of text that is neither Unicode nor Windows-1252.")
def command(
    file: Path,
    channel: str | None,
    units: str | None,
    dt: float | None,
    as_json: bool,
    quantity: str | None,
    **options: str | None,
) -> None:
    """Show what is read from a record file, in SI units.

    The file is read as a ground acceleration, unless --quantity says that it is a measurement.
    """
    from abcsubsim.records import read_table

    table = read_table(file, **options)
    wanted = {None: "acceleration", "any": None}.get(quantity, quantity)
    chosen = _chosen(table, channel, wanted)
    record = table.record(chosen, units=units, dt=dt, quantity=wanted, gaps=quantity is not None)
    notices = list(record.notices)
    if channel is None and len(table.channels) > 1:
        notices.append(
            f"{file}: this is channel {record.channel}. Give --channel for one of: {table.listing()}."
        )
    facts = _facts(table, record)
    if as_json:
        click.echo(json.dumps({**facts, "notices": notices}, indent=2))
    else:
        click.echo(_as_text(facts))
    for notice in notices:
        click.echo(f"Notice: {notice}", err=True)


def _chosen(table: "Table", channel: str | None, quantity: str | None) -> int | str:
    if channel is None:
        return next(iter(table.candidates(quantity)), 1)
    digits = channel.removeprefix("-")
    return int(channel) if digits.isdecimal() and len(digits) < 10 else channel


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
        "end": float(f"{record.times[-1]:.12g}"),
        "peak": record.peak,
        "peak_time": float(f"{record.peak_time:.12g}"),
        "unit": record.unit,
        "label": record.label,
    }


def _as_text(facts: dict[str, Any]) -> str:
    from abcsubsim.records.units import STANDARD_GRAVITY

    in_g = f" ({facts['peak'] / STANDARD_GRAVITY:.4g} g)" if facts["quantity"] == "acceleration" else ""
    lines = {
        "Format": facts["format"],
        "About": facts["description"],
        "Label": facts["label"],
        "Channel": "{channel} of {channels}".format(**facts)
        + (f", {facts['name']}" if facts["name"] else ""),
        "Samples": "{samples} at {dt:.10g} s, from {start:.10g} to {end:.10g} s".format(**facts),
        "Peak": "{peak:.6g} {unit}".format(**facts).strip() + f"{in_g} at {facts['peak_time']:.10g} s",
    }
    return "\n".join(f"{key:9}{value}" for key, value in lines.items() if value)
