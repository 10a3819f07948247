"""Run a notebook with papermill, in this interpreter."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from abcsubsim.errors import AbcSubSimError, InputError
from abcsubsim.workflow.sockets import socket_folder

# Figures are many small objects, and the collector would spend a tenth of the time scanning them.
_SET_UP = "__import__('gc').set_threshold(50_000)"


def _kernel_manager(scratch: str, sockets: Path | None) -> type[AsyncKernelManager]:
    # Unix sockets wherever they can be had, because parallel kernels race for TCP ports.
    address = {"transport": "ipc", "ip": f"{sockets}/kernel"} if sockets else {}
    # The user's own IPython folder may be closed to us, and its start-up scripts could change the figures.
    options = [
        f"--ipython-dir={scratch}",
        "--HistoryManager.enabled=False",
        f"--InteractiveShellApp.exec_lines={_SET_UP}",
    ]

    class OwnKernel(AsyncKernelManager):
        """Ignores the installed kernelspecs, any of which may start another Python."""

        def __init__(self, **settings: Any) -> None:
            super().__init__(**settings, **address)

        @property
        def kernel_spec(self) -> KernelSpec:
            command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
            return KernelSpec(argv=[*command, *options])

    return OwnKernel


def run_notebook(source: Path, executed: Path, parameters: dict[str, Any]) -> None:
    # papermill only warns of a parameter that the notebook does not have.
    if unknown := parameters.keys() - papermill.inspect_notebook(str(source)).keys():
        raise InputError(
            f"{source} does not set {', '.join(sorted(unknown))} in a cell tagged `parameters`. Add it."
        )
    with tempfile.TemporaryDirectory() as scratch:
        sockets = socket_folder()
        try:
            papermill.execute_notebook(
                str(source),
                str(executed),
                parameters,
                kernel_name="python3",
                kernel_manager_class=_kernel_manager(scratch, sockets),
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=300,
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            raise AbcSubSimError(f"{source} failed: {error}") from None
        finally:
            if sockets:
                shutil.rmtree(sockets, ignore_errors=True)
