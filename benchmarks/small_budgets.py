"""An evidence from fifty runs a parameter: beside PyVBMC, and on a Dask cluster."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from abcsubsim import Model, Settings, run
from abcsubsim.arrays import Floats
from abcsubsim.inference.numerics.mixture import log_prior
from abcsubsim.inference.simulation.protected.session import protection
from abcsubsim.study.loading import load_study
from benchmarks.cases import EXAMPLES
from benchmarks.commands import abcsubsim
from benchmarks.measuring import Finding, on_one_core

_RUNS_A_PARAMETER, _SEEDS, _SLEEP_SECONDS = 50, 5, 1.0
_SLEEPER = """
import time

import numpy as np


def simulate(p, times):
    time.sleep({seconds})
    return p["size"] * np.exp(-p["decay"] * times) * np.sin(p["rate"] * times)
"""
_STUDY = """
measurements: {file: measured.csv, channels: [{column: 1, quantity: displacement, story: 1}]}
models:
  wave:
    simulator: {file: sleeper.py}
    parameters: {size: {uniform: [0.5, 2]}, decay: {uniform: [0.1, 1]}, rate: {uniform: [4, 6]}}
sampler: {max_simulations: 200}
"""


def _problems() -> Iterator[tuple[str, Model, float]]:
    """Each with a simulator that shows only its responses, and its log evidence from a long run."""
    frame = load_study(EXAMPLES / "frame/study.yaml").models["spring"].model
    long = run(frame, Settings(max_simulations=5000), seed=0, cores=2).limit
    assert long is not None
    yield "the frame on springs", frame, long.log_evidence
    for title, folder, name in ("oscillator", "oscillator", "M3"), ("building", "masing_building", "M2"):
        model = load_study(EXAMPLES / folder / "study.yaml").models[name].model
        opaque = Model(model.priors, model.simulator.refined().refined().__call__, model.data)
        expected = json.loads((EXAMPLES / folder / "expected.json").read_text())[name]["log_evidence"]
        yield f"the {title}'s {name}", opaque, expected


def _pyvbmc(model: Model, runs: int) -> float:
    """Its lower bound, in our latent space, from the priors' medians. The plausible box is one deviation."""
    from pyvbmc import VBMC

    def log_joint(latent: Floats) -> float:
        value = model.errors.log_likelihood(model.scores(latent.reshape(1, -1))) + log_prior(
            latent.reshape(1, -1)
        )
        return float(max(value[0], -1e5))

    np.random.seed(0)  # noqa: NPY002  PyVBMC draws from NumPy's global generator.
    ones, options = np.ones((1, model.dimension)), {"max_fun_evals": runs, "display": "off"}
    with protection():
        return float(
            VBMC(log_joint, 0 * ones, -np.inf * ones, np.inf * ones, -ones, ones, options).optimize()[1][
                "elbo"
            ]
        )


def beside_pyvbmc() -> Iterator[Finding]:
    for name, model, expected in _problems():
        runs = _RUNS_A_PARAMETER * model.dimension
        settings = Settings(max_simulations=runs)
        ours = [on_one_core(partial(run, model, settings, seed=seed)) for seed in range(_SEEDS)]
        misses = [abs(each.limit.log_evidence - expected) for _, each in ours if each.limit]
        seconds, theirs = on_one_core(partial(_pyvbmc, model, runs))
        details = (
            f"{runs} runs. Over {_SEEDS} seeds ours is off by a median of {np.median(misses):.2f} nats and "
            f"at most {max(misses):.2f}, in at most {max(each for each, _ in ours):.1f} CPU s; PyVBMC, on "
            f"one seed, by {abs(theirs - expected):.2f}, in {seconds:.0f} s"
        )
        ratio = abs(theirs - expected) / float(np.median(misses))
        yield Finding(f"PyVBMC's error over ours, on {name}", ratio, details, least=1)


def on_a_cluster() -> Iterator[Finding]:
    from distributed import LocalCluster

    seconds = {}
    with tempfile.TemporaryDirectory() as name:
        folder, times = Path(name), np.linspace(0, 5, 201)
        measured = np.exp(-0.4 * times) * np.sin(5.3 * times) + np.random.default_rng(0).normal(
            0, 0.05, len(times)
        )
        np.savetxt(
            folder / "measured.csv",
            np.c_[times, measured],
            delimiter=",",
            header="time (s),x (m)",
            comments="",
        )
        (folder / "sleeper.py").write_text(_SLEEPER.format(seconds=_SLEEP_SECONDS))
        (folder / "study.yaml").write_text(_STUDY)
        for workers in (8, 1):
            with LocalCluster(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            ) as cluster:
                options = [
                    "--out",
                    f"{folder}/{workers}",
                    "--no-report",
                    "--scheduler",
                    cluster.scheduler_address,
                ]
                seconds[workers] = abcsubsim("run", f"{folder}/study.yaml", *options).seconds
    details = f"200 runs that sleep for {_SLEEP_SECONDS:g} s: {seconds[8]:.0f} s and {seconds[1]:.0f} s"
    yield Finding("Eight Dask workers beside one", seconds[1] / seconds[8], details, least=4)
