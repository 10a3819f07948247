"""The library files behind each stage. Snakemake does not follow imports, so rules list them as inputs."""

from pathlib import Path

from abcsubsim.store.fingerprint import SAMPLING_CODE

_PACKAGE = Path(__file__).parents[1]


def _matching(pattern: str) -> set[Path]:
    if not (found := set(_PACKAGE.glob(pattern))):
        raise FileNotFoundError(
            f"{pattern} has been moved or renamed. Update {__file__}, so that it stays watched."
        )
    return found


def _files(*patterns: str, without: tuple[str, ...] = ()) -> list[str]:
    wanted = {path for pattern in patterns for path in _matching(pattern)}
    return sorted(map(str, wanted.difference(*map(_matching, without))))


_READING = ("records/**/*.py",)
_POOLING = ("inference/comparing/*.py", "store/outcome.py")
_PREDICTION = ("prediction/*.py",)
_BASELINES = ("inference/baselines/*.py",)
_MARKUP = ("reporting/markup/*.py", "reporting/markup/templates/*")
_STUDY_TO_RUN = ("study/**/*.py", "running/sampling.py", "store/run_file.py")

RECORDS = _files(*_READING, "records/shipped/data/*.txt")
STRUCTURES = _files("structures/**/*.py")
SYNTHESIS = _files("structures/**/*.py", "synthesis/*.py", "inference/numerics/seeding.py")
SAMPLING = _files(
    *SAMPLING_CODE,
    "findings.py",
    *_READING,
    *_STUDY_TO_RUN,
    without=(*_POOLING, *_BASELINES, "study/overview.py"),
)
EVIDENCE = _files(*_PREDICTION, *_POOLING, *_MARKUP, "reporting/summary.py", "reporting/ranking.py")
STUDY_REPORT = _files(*_PREDICTION, *_POOLING, *_MARKUP, "reporting/**/*.py")
DRAWING = _files(
    *_POOLING,
    *_MARKUP,
    "reporting/units.py",
    "reporting/plots/*.py",
    "paper/pages/*.py",
    "paper/captions.py",
    "paper/cases.py",
    "paper/estimates.py",
)
COMPARISON = _files(*_POOLING, *_MARKUP, "paper/estimates.py", "paper/printed.py", "paper/reproduction.py")
PAPER_REPORT = _files(*_MARKUP, "paper/report.py", "paper/verdict.py")
BASELINES = _files(*_BASELINES, *_POOLING, *_MARKUP, "paper/pages/number_cells.py", "paper/baselines.py")
