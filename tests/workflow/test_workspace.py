import pytest
from support.workflows import edit, workflow_copy

from abcsubsim.errors import InputError
from abcsubsim.workflow.workspace import lay_out


def test_an_upgrade_replaces_our_files_and_keeps_the_users_edits(tmp_path):
    package, folder = workflow_copy(tmp_path / "package"), tmp_path / "out"
    assert lay_out(folder, package) == []
    edit(folder / "config/config.yaml", "seed: 1", "seed: 5")
    edit(package / "config/config.yaml", "replicates: 3", "replicates: 4")
    edit(package / "Snakefile", "rule all", "# newer\nrule all")
    untouched = (folder / "config/paper.yaml").stat().st_mtime_ns
    assert lay_out(folder, package) == [folder / "config/config.yaml"]
    assert "seed: 5" in (folder / "config/config.yaml").read_text()
    assert "# newer" in (folder / "Snakefile").read_text()
    assert (folder / "config/paper.yaml").stat().st_mtime_ns == untouched


@pytest.mark.parametrize("name", ["Snakefile", "config/config.yaml", "results/report.html"])
def test_a_folder_with_someone_elses_work_is_refused_untouched(name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("precious")
    with pytest.raises(InputError, match=name):
        workflow_copy(tmp_path)
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["precious"]
