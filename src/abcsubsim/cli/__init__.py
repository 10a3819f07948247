"""The `abcsubsim` command.

Each subcommand is a module here that defines `command`. A module imports the library inside its function,
so that `--help` stays quick.
"""

import atexit
import gc
import importlib
import pkgutil
from typing import Any

import click

from abcsubsim import __version__
from abcsubsim.cli._printing import forgiving_output
from abcsubsim.errors import AbcSubSimError

INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name.replace("_", "-") for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with forgiving_output():
            return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except AbcSubSimError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(error.exit_status)
        except KeyboardInterrupt:
            click.echo("Interrupted. Run the same command again to go on from the last checkpoint.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands)
@click.version_option(__version__)
def main() -> None:
    """Choose between dynamic models from data."""
    # Numba and Matplotlib bring many objects that live to the end, and scanning them takes half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Once it has freed a block this large, glibc reuses the memory of smaller arrays, and maps none afresh.
    bytes(30 << 20)
