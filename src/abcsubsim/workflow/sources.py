"""The library files behind each stage. Snakemake does not follow imports, so rules list them as inputs.

A stage takes whole folders and names what it leaves out, so that a new file is watched. What is made from
runs need not list the sampler, whose edits reach it through them.
"""

from abcsubsim.store.code import package_files, sampling_files


def _files(*places: str, without: tuple[str, ...] = ()) -> list[str]:
    return sorted(map(str, package_files(*places, without=without)))


_BASE = ("arrays.py", "errors.py", "findings.py")
_POOLING = ("inference/comparing", "running/outcome.py", "running/stories.py")
_FIGURES = ("reporting/plots", "reporting/sections")
_PRIORS_AND_SEEDS = (
    "inference/models/joint_prior.py",
    "inference/models/priors.py",
    "inference/numerics/seeding.py",
)

RECORDS = _files(*_BASE, "records")
STRUCTURES = _files(*_BASE, "structures")
SYNTHESIS = _files(*_BASE, *_PRIORS_AND_SEEDS, "records", "structures", "study", "synthesis")
SAMPLING = sorted(map(str, sampling_files()))
EVIDENCE = _files(*_POOLING, "prediction", "reporting", without=_FIGURES)
STUDY_REPORT = _files(*_POOLING, "prediction", "reporting", "cyclic", "cli/_results.py")
DRAWING = _files(*_POOLING, "prediction", "reporting", "paper", "synthesis", "workflow/notebooks.py")
COMPARISON = _files(*_POOLING, "reporting/markup", "paper", without=("paper/pages",))
PAPER_REPORT = _files("inference/comparing/wording.py", "reporting/markup", "paper", without=("paper/pages",))
BASELINES = _files(*_POOLING, "inference/baselines", "reporting/markup", "paper")
