import json
import sys

import nbformat
import pytest

from abcsubsim.errors import AbcSubSimError, InputError
from abcsubsim.workflow.notebooks import run_notebook


def notebook(folder, code):
    parameters = nbformat.v4.new_code_cell('folder = ".."', metadata={"tags": ["parameters"]})
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    book = nbformat.v4.new_notebook(cells=[parameters, nbformat.v4.new_code_cell(code)], metadata=metadata)
    nbformat.write(book, folder / "in.ipynb")
    return folder / "in.ipynb", folder / "out.ipynb"


def test_the_kernel_is_this_interpreter_and_uses_no_tcp_port(tmp_path, monkeypatch):
    other = tmp_path / "kernels/python3/kernel.json"
    other.parent.mkdir(parents=True)
    other.write_text(json.dumps({"argv": ["false"], "display_name": "Another", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    code = (
        "import sys, ipykernel\n"
        "raise ValueError(folder, sys.prefix, ipykernel.get_connection_info(unpack=True)['transport'])"
    )
    with pytest.raises(AbcSubSimError) as raised:
        run_notebook(*notebook(tmp_path, code), {"folder": "here"})
    assert repr(("here", sys.prefix, "ipc")) in str(raised.value)


def test_a_parameter_that_the_notebook_lacks_is_an_error(tmp_path):
    with pytest.raises(InputError, match="does not set foldr"):
        run_notebook(*notebook(tmp_path, "pass"), {"foldr": "."})
