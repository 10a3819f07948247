"""Users' simulators, well behaved or not, and the checkpoint that protects their work."""

import math
import os
import re
import time
from pathlib import Path

import numpy as np
import pytest
from support.problems import EXAMPLES, Regression

from abcsubsim import InputError, Model, Settings, SimulatorError, StorageError, Uniform, run
from abcsubsim.inference.simulation.protected.session import protection
from abcsubsim.study.loading import load_study

LINE = Regression(terms=2)
SMALL = Settings(samples=200)


def assert_same(first, second):
    assert (first.limit.log_evidence, first.simulations) == (second.limit.log_evidence, second.simulations)
    np.testing.assert_array_equal(first.limit.samples, second.limit.samples)
    np.testing.assert_array_equal(first.levels[-1].distances, second.levels[-1].distances)
    np.testing.assert_array_equal(first.ladder.misfits, second.ladder.misfits)


class Counting:
    def __init__(self, stop_after=math.inf, shift=0.0):
        self.draws, self.stop_after, self.shift = 0, stop_after, shift

    def __call__(self, parameters):
        self.draws += len(parameters["c0"])
        if self.draws > self.stop_after:
            raise KeyboardInterrupt
        return LINE.simulate(parameters) + self.shift


def test_nan_for_part_of_the_prior_is_tallied_and_changes_nothing_else():
    result = run(LINE.model(lambda p: np.where(p["c0"][:, None] < 0, np.nan, LINE.simulate(p))), seed=0)
    assert np.isinf(result.levels[0].distances).mean() == pytest.approx(0.5, abs=0.05)
    assert any(f"{result.failed_simulations:,} of" in warning for warning in result.warnings)
    assert abs(result.limit.log_evidence - LINE.log_evidence) < 4 * result.limit.standard_error


@pytest.mark.parametrize("batched", [True, False])
def test_an_exception_names_the_draw_that_caused_it(batched):
    def fragile(parameters):
        if np.any(np.asarray(parameters["c0"]) > 4.5):
            raise ArithmeticError("no convergence")
        return LINE.simulate(parameters)

    with pytest.raises(SimulatorError, match="ArithmeticError: no convergence") as caught:
        run(LINE.model(fragile, batched=batched), SMALL, seed=0)
    assert float(re.search(r"c0 = ([^,]+),", str(caught.value))[1]) > 4.5


@pytest.mark.parametrize(
    ("simulator", "message"),
    [
        (lambda p: LINE.simulate(p).T, r"shape \(100, 2\), where shape \(2, 100\).*c0 = "),
        (lambda p: None, "NoneType"),
        (lambda p: LINE.simulate(p) * np.nan, "all 200 draws"),
        (lambda p: LINE.simulate(p) + np.random.default_rng().random(), "different answers"),
        (lambda p: LINE.data + 0 * LINE.simulate(p), "perfectly"),
    ],
)
def test_unusable_simulators_get_a_clear_message(simulator, message):
    with pytest.raises(SimulatorError, match=message):
        run(LINE.model(simulator), SMALL, seed=0)


def test_data_without_noise_get_a_clear_message():
    with pytest.raises(SimulatorError, match="perfectly"):
        run(Model(LINE.priors, LINE.simulate, LINE.design @ [1.0, 2.0]), SMALL, seed=0)


def test_a_constant_simulator_has_its_likelihood_as_its_evidence():
    limit = run(LINE.model(lambda p: 0 * LINE.simulate(p)), seed=0).limit
    exact = -50 * math.log(2 * math.pi * math.e * np.mean(LINE.data**2))
    assert abs(limit.log_evidence - exact) < 4 * limit.standard_error < 0.1


def test_bad_models_are_refused_before_sampling():
    with pytest.raises(InputError, match="more data"):
        Model(LINE.priors, LINE.simulate, [1.0, 2.0])
    with pytest.raises(InputError, match="finite"):
        Model(LINE.priors, LINE.simulate, [1.0, 2.0, np.inf])
    with pytest.raises(InputError, match="complex"):
        Model(LINE.priors, LINE.simulate, LINE.data + 1j)


def test_masked_data_are_gaps():
    spoilt = np.where(np.arange(len(LINE.data)) % 7, LINE.data, 1e6)
    masked = Model(LINE.priors, LINE.simulate, np.ma.masked_greater(spoilt, 1e5))
    gappy = Model(LINE.priors, LINE.simulate, np.where(spoilt > 1e5, np.nan, spoilt))
    assert masked.scores(np.zeros((1, 2))) == gappy.scores(np.zeros((1, 2))) < 100
    assert masked.data_digest == gappy.data_digest


def test_channels_first_data_are_refused_where_the_order_matters():
    data = np.array([LINE.data, -LINE.data])
    for options in ({"prediction_error": "ar1"}, {"scale": [1, 2]}):
        with pytest.raises(InputError, match="more channels than times.*transpose"):
            Model(LINE.priors, LINE.simulate, data, **options)
        assert not Model(LINE.priors, LINE.simulate, data.T, **options).warnings
    assert "transpose" in Model(LINE.priors, LINE.simulate, data).warnings[0]


def test_threads_do_not_change_a_result():
    model = load_study(EXAMPLES / "oscillator" / "study.yaml").models["M3"].model
    assert_same(run(model, seed=0, cores=1), run(model, seed=0, cores=3))


def test_a_slow_simulator_is_spread_over_processes_that_share_no_file(tmp_path, monkeypatch):
    def slow(parameters):
        (tmp_path / f"process-{os.getpid()}").touch()
        Path("out.txt").write_text(repr(parameters["a"]))
        time.sleep(0.01)
        return [float(Path("out.txt").read_text()), 0]

    monkeypatch.chdir(tmp_path)
    samples = np.linspace(0, 1, 200)[:, None]
    responses = Model({"a": Uniform(0, 1)}, slow, [0.0, 0.0], batched=False).responses(samples, cores=2)
    np.testing.assert_array_equal(responses[:, :1], samples)
    assert len(list(tmp_path.glob("process-*"))) == 3


def test_simulation_seconds_protects_a_function_too():
    def simulator(parameters):
        time.sleep(600 * (parameters["a"] == 2))
        return [parameters["a"], 0]

    model = Model({"a": Uniform(0, 1)}, simulator, [0.0, 0.0], batched=False).protected()
    with protection(seconds=1):
        np.testing.assert_array_equal(model.responses([[1], [2], [3]])[:, 0], [1, np.nan, 3])


def test_a_simulator_that_changes_folder_misplaces_no_file(tmp_path, monkeypatch):
    def wandering(parameters):
        os.chdir(tmp_path / "elsewhere")
        return LINE.simulate(parameters)

    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    run(LINE.model(wandering), SMALL, seed=0, checkpoint="journal")
    assert Path.cwd() == tmp_path and (tmp_path / "journal").exists()


def test_a_reused_buffer_does_not_reach_earlier_responses():
    buffer = np.zeros((1, 2))

    def thrifty(parameters):
        buffer[:] = parameters["a"]
        return buffer

    model = Model({"a": Uniform(0, 1)}, thrifty, [0.0, 0.0], batch_size=1)
    np.testing.assert_array_equal(model.responses([[1], [2]]), [[1, 1], [2, 2]])


@pytest.mark.parametrize("share", [0.15, 0.5, 0.9])
def test_an_interrupted_run_resumes_without_repeating_its_work(share, tmp_path):
    whole, path, lines = run(LINE.model(), SMALL, seed=0), tmp_path / "checkpoint", []
    with pytest.raises(KeyboardInterrupt):
        run(LINE.model(Counting(share * whole.simulations)), SMALL, seed=0, checkpoint=path)
    path.write_bytes(path.read_bytes()[:-5])  # As a kill in the middle of a write would leave it.
    rest = Counting()
    assert_same(run(LINE.model(rest), SMALL, seed=0, checkpoint=path, progress=lines.append), whole)
    assert lines[0].startswith("resuming")
    assert rest.draws < (1 - share) * whole.simulations + 820


@pytest.mark.parametrize("change", [{"fingerprint": "new"}, {"seed": 1}, {"shift": 0.5}, {"samples": 300}])
def test_a_checkpoint_of_something_else_is_not_used(change, tmp_path):
    path, lines = tmp_path / "checkpoint", []
    run(LINE.model(), SMALL, seed=0, checkpoint=path)
    simulator = Counting(shift=change.get("shift", 0.0))
    options = {"seed": change.get("seed", 0), "fingerprint": change.get("fingerprint", "")}
    chosen = Settings(samples=change.get("samples", 200))
    result = run(LINE.model(simulator), chosen, checkpoint=path, progress=lines.append, **options)
    assert lines[0].startswith("starting afresh")
    assert simulator.draws >= result.simulations


def test_someone_elses_file_is_not_taken_for_a_checkpoint(tmp_path):
    path = tmp_path / "notes"
    path.write_text("my notes")
    with pytest.raises(StorageError, match="in the way"):
        run(LINE.model(), SMALL, seed=0, checkpoint=path)
    assert path.read_text() == "my notes"
