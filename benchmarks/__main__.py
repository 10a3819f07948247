"""Run the benchmarks that are named, or all of them."""

import os
import platform
from importlib import import_module

import click
from threadpoolctl import threadpool_limits

JOBS = ("responses", "solvers", "levels", "evidence", "cores", "commands", "scaling")


@click.command()
@click.argument("jobs", nargs=-1, type=click.Choice(JOBS))
def main(jobs: tuple[str, ...]) -> None:
    click.echo(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for job in jobs or JOBS:
        module = import_module(f"benchmarks.{job}")
        with threadpool_limits(1):
            for finding in module.measure():
                click.echo(finding)


main()
