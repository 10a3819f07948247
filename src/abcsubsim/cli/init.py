import shlex
from pathlib import Path
from typing import Any

import click

from abcsubsim.cli import _options
from abcsubsim.study.limits import MAX_STORIES

_LISTS = ("--ground", "--response", "--modes")


class _TakingLists(click.Command):
    """`--ground a b` means `--ground a --ground b`, so that a shell's `*.V2` can follow the option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelt, option = list[str](), ""
        for argument in args:
            if argument.startswith("-"):
                option = name if (name := argument.partition("=")[0]) in _LISTS else ""
            elif option and spelt[-1] != option:
                spelt.append(option)
            spelt.append(argument)
        return super().parse_args(ctx, spelt)


def _floors(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.split(","))) if text is not None else ()
    except ValueError:
        raise click.BadParameter("give whole numbers with commas between, as in 1,3,5.") from None


@click.command(cls=_TakingLists)
@click.argument("folder", type=_options.PATH, default=".")
@click.option(
    "--ground",
    type=_options.PATH,
    multiple=True,
    metavar="FILE...",
    help="One for each support, or earthquake.",
)
@click.option(
    "--response", type=_options.PATH, multiple=True, metavar="FILE...", help="From the lowest floor up."
)
@click.option(
    "--modes",
    type=_options.PATH,
    multiple=True,
    metavar="FILE...",
    help="A table of modes, or two: before and after.",
)
@click.option(
    "--stories",
    type=click.IntRange(1, MAX_STORIES),
    metavar="N",
    help="The building's (default: one a sensor).",
)
@click.option("--floors", metavar="1,3,5", callback=_floors, help="Those of the sensors, in their order.")
@click.option("--column", "--channel", metavar="NAME", help="The one to take from files that have several.")
@click.option(
    "--response-column",
    multiple=True,
    metavar="NAME",
    help="A response's, if it is not --column. Repeat it for several, from the lowest floor up.",
)
@click.option("--units", metavar="U", help="For files that do not state them.")
@click.option("--dt", type=float, metavar="S", help="For files that do not state their time step.")
@_options.reading_options
def command(
    folder: Path,
    ground: tuple[Path, ...],
    response: tuple[Path, ...],
    column: str | None,
    response_column: tuple[str, ...],
    modes: tuple[Path, ...] = (),
    **options: Any,
) -> None:
    """Write a commented study that runs as it is.

    With --ground and --response, it is a study of those records, with priors scaled to their spectra. For
    several earthquakes, give their grounds and their responses in the same order, and --floors. With
    --response alone it is a study of a free decay, and with two --modes, of which story changed. With no
    option it is an example, with its ground.csv and measured.csv.

    It goes to FOLDER/study.yaml (default: here). A path that ends in .yaml names the study file itself.
    Nothing is ever overwritten.
    """
    from abcsubsim.starter import Hints, write_draft, write_starter
    from abcsubsim.study.loading import load_study

    study_file = folder if folder.suffix.lower() in (".yaml", ".yml") else folder / "study.yaml"
    if modes and (ground or response):
        raise click.UsageError("give --modes or records, not both.")
    if response or modes:
        hints = Hints(
            column=column and _options.column_choice(column),
            response_columns=tuple(map(_options.column_choice, response_column)),
            **options,
        )
        taken = write_draft(study_file, ground, response, hints, modes)
        click.echo("\n  ".join([f"Wrote {study_file}. See that this is what you meant:", *taken]))
        load_study(study_file)
    elif ground or column or response_column or any(options.values()):
        raise click.UsageError("give --response, with any --ground; or --modes; or no option at all.")
    else:
        for path in write_starter(study_file):
            click.echo(f"Wrote {path}")
    study, results = (shlex.quote(str(path)) for path in (study_file, study_file.parent / "results"))
    click.echo(f"Next:\n  abcsubsim check {study}\n  abcsubsim run {study} --out {results}")
