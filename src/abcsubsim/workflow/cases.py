"""What the notebooks load: a study's stored runs, and the true system behind its data."""

from pathlib import Path

import numpy as np

from abcsubsim.errors import InputError
from abcsubsim.reporting.paper.case import Case
from abcsubsim.study.outcome import load_outcome
from abcsubsim.workflow.systems import read_system


def load_case(folder: str | Path, study: str) -> Case:
    """`folder` is the one that holds config/ and results/."""
    runs = Path(folder, "results/runs", study)
    outcome = load_outcome(runs)
    if outcome.failures or outcome.comparison is None or outcome.observations is None:
        raise InputError(f"{runs} has no result for {', '.join(outcome.failures)}. Run the workflow again.")
    system, _ = read_system(Path(folder, f"config/systems/{study}.yaml"))
    loops = np.loadtxt(
        Path(folder, "results/data", study, "loops.csv"), delimiter=",", comments=["#", "time"]
    )
    drifts, forces = np.hsplit(loops[:, 1:], 2)
    return Case(
        title=outcome.study,
        comparison=outcome.comparison,
        observations=outcome.observations,
        truth=system.truth,
        loop_drifts=drifts,
        loop_forces=forces,
    )
