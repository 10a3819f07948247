import numpy as np
import pytest
from click.testing import CliRunner
from support.workflows import ROOT, edit

from abcsubsim.cli import main
from abcsubsim.records import read_table
from abcsubsim.synthesis.synthetic import synthesize

REFERENCE = ROOT / "examples/masing_building"


@pytest.fixture
def system(tmp_path):
    path = tmp_path / "building.yaml"
    path.write_text((ROOT / "config/systems/masing_building.yaml").read_text())
    edit(path, "../../results/records/sylmar.csv", "ground.csv")
    (tmp_path / "ground.csv").write_text("# label: stand-in\n" + (REFERENCE / "ground.csv").read_text())
    return path


def invoke(system):
    return CliRunner().invoke(main, ["synthesize", str(system), "--out", str(system.parent / "data")])


def test_the_response_is_the_independent_reference_and_the_noise_is_five_percent(system):
    reference = np.loadtxt(REFERENCE / "noise_free.csv", delimiter=",", skiprows=1)
    noise_sd = 0.05 * np.sqrt(np.mean(reference[:, 1:] ** 2))
    data = synthesize(system, seed=1)
    assert data.times == pytest.approx(reference[:, 0])
    assert np.sqrt(np.mean((data.noise_free - reference[:, 1:]) ** 2)) < 0.002 * noise_sd
    assert (data.measured - data.noise_free).std(axis=0) == pytest.approx(
        [noise_sd] * 3, rel=4 / np.sqrt(1000)
    )


def test_the_seed_decides_the_noise(system):
    first, again, other = (synthesize(system, seed).measured for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.any(first == other)


def test_the_files_read_back_with_the_label_of_the_record(system):
    assert invoke(system).exit_code == 0
    record = read_table(system.parent / "data/measured.csv").record("drift_2", quantity=None)
    assert np.array_equal(record.values, synthesize(system, 1).measured[:, 1])
    assert (record.start, record.dt, record.label) == (pytest.approx(0.02), pytest.approx(0.02), "stand-in")


def test_real_measurements_are_not_overwritten(system):
    measured = system.parent / "data/measured.csv"
    measured.parent.mkdir()
    measured.write_text("precious")
    assert (invoke(system).exit_code, measured.read_text()) == (2, "precious")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("duration: 10", "duration: 11", "ground motion's end"),
        ("duration: 10", "duration: 1e9", "rate × duration"),
        ("noise:", "nois:", "Did you mean 'noise'"),
        ("exponent: 4", "exponent: {uniform: [1, 5]}", "no priors"),
        ("  exponent: 4\n", "", "needs exponent"),
        ("strength: 1.75e6", "strength: -1", "physically impossible"),
        ("story: 3", "story: 4", "story from 1 to 3"),
        ("column: drift_3", "column: drift_1", "same column"),
    ],
)
def test_a_wrong_system_is_refused(system, old, new, message):
    edit(system, old, new)
    result = invoke(system)
    assert result.exit_code == 2
    assert message in result.output
    assert "building.yaml, line" in result.output
