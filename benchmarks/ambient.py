"""The modes of ambient records: beside pyOMA2's stochastic subspace identification, and on a long record."""

import contextlib
import io
import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from abcsubsim.ambient.identify import identify
from abcsubsim.arrays import Floats
from abcsubsim.synthesis.ambient import DT, ModalStructure, random_record
from benchmarks.commands import abcsubsim
from benchmarks.measuring import Finding, on_one_core

_RECORDS = 100


def _ours(values: Floats) -> Sequence[float]:
    return [mode.frequency for mode in identify(values, DT).modes]


def _pyoma2(values: Floats) -> Sequence[float]:
    """Covariance-driven SSI, and its own clustering of the poles. It is not asked for their variances."""
    with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings():
        from pyoma2.algorithms.data.run_params import Clustering
        from pyoma2.algorithms.ssi import SSI
        from pyoma2.setup.single import SingleSetup

        logging.disable(logging.WARNING)
        warnings.simplefilter("ignore")
        setup, ssi = SingleSetup(values, fs=1 / DT), SSI(name="ssi", method="cov", br=30, ordmax=40, step=2)
        setup.add_algorithms(ssi)
        setup.run_all()
        ssi.add_clustering(Clustering(name="modes", quick="Dederichs"))
        ssi.run_clustering("modes")
    return list(ssi.result.clustering_results["modes"].Fn)


def _counts(find: Callable[[Floats], Sequence[float]], seeds: range) -> Floats:
    """The CPU seconds, the true modes that were found, and the false ones."""
    find(random_record(seeds[0])[1])
    rows = []
    for truth, values in map(random_record, seeds):
        seconds, found = on_one_core(partial(find, values))
        true = len(truth.found_among(found))
        rows.append((seconds, true, len(found) - true))
    return np.sum(rows, axis=0)


def beside_pyoma2() -> Iterator[Finding]:
    ours, theirs = (_counts(each, range(_RECORDS)) for each in (_ours, _pyoma2))
    details = "; ".join(
        f"{name}: {true:.0f} true and {false:.0f} false modes in {seconds:.0f} CPU s"
        for name, (seconds, true, false) in (("ours", ours), ("pyOMA2", theirs))
    )
    yield Finding(f"Our time over pyOMA2's, on {_RECORDS} records", ours[0] / theirs[0], details, most=3)
    yield Finding("Our true modes over its", ours[1] / theirs[1], details, least=1)
    yield Finding("Our false modes less its", ours[2] - theirs[2], details, least=-np.inf, most=0, unit="")


def long_record() -> Iterator[Finding]:
    building = ModalStructure.of_stories(np.ones(12), np.linspace(9000, 5000, 12), np.full(12, 0.01))
    values, costs = building.accelerations(720_000, 0.005, np.random.default_rng(0), 3, 0.1), []
    names = ",".join(f"floor_{floor}" for floor in range(1, 13))
    with tempfile.TemporaryDirectory() as folder:
        for samples in (len(values) // 10, len(values)):
            np.savetxt(
                f"{folder}/record.csv", values[:samples], fmt="%.6g", delimiter=",", header=names, comments=""
            )
            costs.append(
                abcsubsim("modes", f"{folder}/record.csv", "--dt", "0.005", "--out", f"{folder}/out")
            )
    short, hour = costs
    details = f"12 channels at 200 Hz, from a CSV to the page: {hour.seconds:.1f} s and {short.seconds:.1f} s"
    yield Finding("An hour's time over six minutes'", hour.seconds / short.seconds, details, most=12)
    yield Finding("An hour's memory", hour.megabytes, "The peak of the whole command", most=1000, unit=" MB")
