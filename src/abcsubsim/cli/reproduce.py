import os
import sys
from pathlib import Path

import click

from abcsubsim.cli import _options


@click.command()
@_options.out_option
@_options.cores_option
@click.argument("snakemake_arguments", nargs=-1, metavar="[-- SNAKEMAKE ARGUMENTS]")
def command(out: Path, cores: int, snakemake_arguments: tuple[str, ...]) -> None:
    """Regenerate the paper's tables and figures in DIR/results.

    The workflow is copied to DIR, where you may edit it. What follows `--` goes to Snakemake, as in
    `abcsubsim reproduce --out paper -- --config seed=2`.
    """
    from abcsubsim.workflow.workspace import lay_out, workflow_folder

    for edited in lay_out(out, workflow_folder()):
        click.echo(f"Using your edited {edited}. Delete it to get the package's own back.", err=True)
    if records := os.environ.get("ABCSUBSIM_RECORDS"):
        os.environ["ABCSUBSIM_RECORDS"] = str(Path(records).expanduser().absolute())
    os.chdir(out)
    # Snakemake takes this process's place, so that Ctrl-C and a batch system's signals reach it.
    os.execv(
        sys.executable, [sys.executable, "-P", "-m", "snakemake", f"--cores={cores}", *snakemake_arguments]
    )
