import shlex
from pathlib import Path

import click

from abcsubsim.cli import _options


@click.command()
@click.argument("folder", type=_options.PATH, default=".")
def command(folder: Path) -> None:
    """Write a commented study that runs as it is.

    Writes study.yaml, ground.csv and measured.csv to FOLDER (default: here). A path that ends in .yaml names
    the study file itself. Nothing is ever overwritten.
    """
    from abcsubsim.starter import write_starter

    study_file = folder if folder.suffix.lower() in (".yaml", ".yml") else folder / "study.yaml"
    for path in write_starter(study_file):
        click.echo(f"Wrote {path}")
    study, results = (shlex.quote(str(path)) for path in (study_file, study_file.parent / "results"))
    click.echo(f"Next:\n  abcsubsim check {study}\n  abcsubsim run {study} --out {results}")
