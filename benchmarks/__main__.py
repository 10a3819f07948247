"""Run the benchmarks that are named, or all of them."""

import os
import platform
from importlib import import_module

import click
from threadpoolctl import threadpool_limits

# Each name's module and function. A peer is imported only by its own job.
JOBS = {
    "responses": "responses.measure",
    "solvers": "solvers.measure",
    "pyabc": "levels.beside_pyabc",
    "paper": "levels.whole_paper",
    "dynesty": "evidence.beside_dynesty",
    "nautilus": "evidence.beside_nautilus",
    "ultranest": "evidence.beside_ultranest",
    "pyvbmc": "small_budgets.beside_pyvbmc",
    "dask": "small_budgets.on_a_cluster",
    "threads": "cores.one_model",
    "cores": "cores.three_models",
    "commands": "commands.measure",
    "events": "events.measure",
    "reading": "reading.measure",
    "scaling": "scaling.measure",
    "cyclic": "cyclic.measure",
    "population": "cyclic.population",
    "materials": "materials.measure",
    "pyoma2": "ambient.beside_pyoma2",
    "ambient": "ambient.long_record",
    "release": "release.measure",
}


@click.command()
@click.argument("jobs", nargs=-1, type=click.Choice(list(JOBS)))
def main(jobs: tuple[str, ...]) -> None:
    click.echo(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    if not os.environ.get("ABCSUBSIM_SHARED"):
        click.echo("ABCSUBSIM_SHARED is not set, so the rows on measured files are left out.")
    for job in jobs or JOBS:
        module, function = JOBS[job].split(".")
        measure = getattr(import_module(f"benchmarks.{module}"), function)
        with threadpool_limits(1):
            for finding in measure():
                click.echo(finding)


if __name__ == "__main__":  # Dask's workers import this module.
    main()
