"""Run a notebook with papermill, in this interpreter."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from abcsubsim.errors import AbcSubSimError, InputError


class _OwnKernel(AsyncKernelManager):
    """Ignores the installed kernelspecs, any of which may start another Python."""

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"])


def run_notebook(source: Path, executed: Path, parameters: dict[str, Any]) -> None:
    # papermill only warns of a parameter that the notebook does not have.
    if unknown := parameters.keys() - papermill.inspect_notebook(str(source)).keys():
        raise InputError(
            f"{source} does not set {', '.join(sorted(unknown))} in a cell tagged `parameters`. Add it."
        )
    with tempfile.TemporaryDirectory() as sockets:

        class Kernel(_OwnKernel):
            def __init__(self, **settings: Any) -> None:
                # Unix sockets in a folder of their own, because parallel kernels race for TCP ports.
                super().__init__(**settings, transport="ipc", ip=f"{sockets}/kernel")

        try:
            papermill.execute_notebook(
                str(source),
                str(executed),
                parameters,
                kernel_name="python3",
                kernel_manager_class=Kernel,
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=300,
            )
        except papermill.PapermillExecutionError as error:
            raise AbcSubSimError(f"{source} failed: {error}") from None
