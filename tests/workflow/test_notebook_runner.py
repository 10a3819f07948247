import json
import sys
import tempfile

import nbformat
import pytest
from support.workflows import cramped

from abcsubsim.errors import AbcSubSimError, InputError
from abcsubsim.workflow.notebooks import run_notebook


def notebook(folder, code):
    parameters = nbformat.v4.new_code_cell('folder = ".."', metadata={"tags": ["parameters"]})
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    book = nbformat.v4.new_notebook(cells=[parameters, nbformat.v4.new_code_cell(code)], metadata=metadata)
    nbformat.write(book, folder / "in.ipynb")
    return folder / "in.ipynb", folder / "out.ipynb"


def test_the_kernel_is_this_interpreter_and_uses_no_tcp_port_even_on_a_cramped_machine(
    tmp_path, monkeypatch, capfd
):
    for name, value in cramped(tmp_path).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(tempfile, "tempdir", None)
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
    assert "writable" not in capfd.readouterr().err


@pytest.mark.slow
def test_without_a_place_for_sockets_the_kernel_still_runs(tmp_path, monkeypatch):
    monkeypatch.setattr("abcsubsim.workflow.notebooks.socket_folder", lambda: None)
    source, executed = notebook(tmp_path, "print(6 * 7)")
    run_notebook(source, executed, {})
    assert nbformat.read(executed, 4).cells[-1].outputs[0].text == "42\n"


def test_a_parameter_that_the_notebook_lacks_is_an_error(tmp_path):
    with pytest.raises(InputError, match="does not set foldr"):
        run_notebook(*notebook(tmp_path, "pass"), {"foldr": "."})
