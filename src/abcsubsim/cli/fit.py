from pathlib import Path
from typing import TYPE_CHECKING

import click

from abcsubsim.cli import _options
from abcsubsim.cli._campaign import fit_many, fit_population, say_sources, withdraw_overviews
from abcsubsim.cli._preview import preview
from abcsubsim.cli._progress import show_progress
from abcsubsim.cli._results import publish_results, result_names
from abcsubsim.errors import InputError

if TYPE_CHECKING:
    from abcsubsim.cyclic.candidates import Fixed
    from abcsubsim.cyclic.columns import Choices

_COLUMN = (
    "Its column, by name or by number (not counting a time column); or a file that holds only it. By "
    "default it is looked for."
)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_options.PATH)
@_options.out_option
@click.option("--displacement", metavar="COLUMN", help=_COLUMN)
@click.option("--force", metavar="COLUMN", help="Likewise.")
@click.option("--units", metavar="mm,kN", help="Those of displacement and force, if the file has none.")
@click.option("--laws", metavar="A,B", help="The laws to compare, such as Steel02,pinching (default: five).")
@click.option("--rows", metavar="FIRST:LAST", help="Fit these rows as they are, such as 2:250 or :100,120:.")
@click.option("--together", is_flag=True, help="Fit one material to all the files.")
@click.option("--population", is_flag=True, help="Infer how the parameters scatter between the specimens.")
@click.option(
    "--validate",
    "held_out",
    metavar="FILE",
    multiple=True,
    type=_options.PATH,
    help="Predict this test too, and score that. Repeatable.",
)
@click.option(
    "--fix", metavar="NAME=VALUE", multiple=True, help="Hold a parameter, in the test's units. Repeatable."
)
@click.option(
    "--preview", "draw_only", is_flag=True, help="Fit nothing. Draw the rows, and give the characteristics."
)
@_options.reading_options
@_options.cores_option
def command(
    files: tuple[Path, ...],
    out: Path,
    displacement: str | None,
    force: str | None,
    units: str | None,
    laws: str | None,
    rows: str | None,
    draw_only: bool,
    cores: int,
    together: bool = False,
    population: bool = False,
    held_out: tuple[Path, ...] = (),
    fix: tuple[str, ...] = (),
    **options: str | None,
) -> None:
    """Fit hysteretic laws to cyclic tests, for OpenSees.

    For one FILE, or with --together, DIR gets what `run` writes, the study.yaml that was run, the tests'
    characteristics, and materials.json, .py and .tcl. Otherwise DIR gets such a folder for each FILE, and
    summary.csv and summary.html. Run the same command again to resume.
    """
    from abcsubsim.cyclic.candidates import parse_fixed, parse_laws
    from abcsubsim.cyclic.columns import Choices, parse_units
    from abcsubsim.cyclic.screening.rows import parse_rows

    _require_one_way(len(files), together, population, bool(held_out))
    stated, spans = None if units is None else parse_units(units), () if rows is None else parse_rows(rows)
    choices = Choices(
        displacement, force, stated, rows=spans, is_one_of_several=len(files + held_out) > 1, **options
    )
    if draw_only:
        preview(files, choices, out, held_out)
        return
    chosen = parse_laws(laws)
    fixed = parse_fixed(fix, chosen)
    if population:
        fit_population(files, held_out, choices, chosen, fixed, out, cores)
    elif together or len(files) == 1:
        _fit_together(files, held_out, choices, chosen, fixed, out, cores)
    else:
        fit_many(files, choices, chosen, out, cores, fixed)


def _require_one_way(files: int, together: bool, population: bool, validates: bool) -> None:
    if together and population:
        raise InputError(
            "--together fits one material to all the tests, and --population one to each. Choose one"
        )
    if population and files < 2:
        raise InputError("--population needs several specimens, and six or more to say much of their scatter")
    if validates and files > 1 and not (together or population):
        raise InputError("--validate needs one fit to predict from. Add --together or --population")


def _fit_together(
    files: tuple[Path, ...],
    held_out: tuple[Path, ...],
    choices: "Choices",
    laws: tuple[str, ...],
    fixed: "Fixed",
    out: Path,
    cores: int,
) -> None:
    from abcsubsim.cyclic.campaign import read_series
    from abcsubsim.cyclic.materials import FILES
    from abcsubsim.cyclic.planning import series_texts, write_study
    from abcsubsim.running.runner import run_study
    from abcsubsim.store.layout import RUNS
    from abcsubsim.store.output_folder import claim_folder
    from abcsubsim.study.loading import load_study

    tests = read_series(files, choices, held_out)
    texts = series_texts(tests[: len(files)], laws, fixed, tests[len(files) :])
    say_sources({each.name: each.test.source for each in tests})
    click.echo()
    with claim_folder(out, (*texts, *result_names(no_report=False), *FILES)) as folder:
        withdraw_overviews(folder, files + held_out)
        study = load_study(write_study(texts, folder))
        with show_progress(steps=len(laws)) as progress:
            outcome = run_study(study, out / RUNS, cores=cores, progress=progress)
        publish_results(outcome, out / RUNS, folder, no_report=False, cores=cores)
