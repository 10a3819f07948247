"""The library files behind each stage. Snakemake does not follow imports, so rules list them as inputs."""

from pathlib import Path

from abcsubsim.study.fingerprint import SAMPLING_CODE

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
_POOLING = ("inference/comparison.py", "inference/pooling.py", "inference/curves.py", "study/outcome.py")
_BASELINES = ("inference/baselines/*.py",)
_TABLES = tuple(f"reporting/{name}.py" for name in ("tables", "cells", "escaping", "formatting"))
_PAGE = ("reporting/page.py", "reporting/templates/*")
_STUDY_TO_RUN = tuple(
    f"study/{name}.py"
    for name in (
        "loading",
        "observations",
        "data_files",
        "parameters",
        "parameter_schema",
        "sampling",
        "run_file",
    )
)

RECORDS = _files(*_READING, "records/data/*.txt")
STRUCTURES = _files("structures/**/*.py")
SYNTHESIS = _files("structures/**/*.py", "workflow/synthetic.py", "inference/seeding.py")
SAMPLING = _files(*SAMPLING_CODE, *_READING, *_STUDY_TO_RUN, without=(*_POOLING, *_BASELINES))
EVIDENCE = _files(*_POOLING, *_TABLES, "reporting/summary.py", "reporting/ranking.py")
STUDY_REPORT = _files(*_POOLING, *_PAGE, "reporting/**/*.py", without=("reporting/paper/*.py",))
DRAWING = _files(
    *_POOLING,
    *_TABLES,
    *_PAGE,
    "reporting/style.py",
    "reporting/units.py",
    "reporting/plots/*.py",
    "reporting/paper/*.py",
    "workflow/cases.py",
)
COMPARISON = _files(
    *_POOLING, *_TABLES, "reporting/paper/estimates.py", "workflow/printed.py", "workflow/reproduction.py"
)
PAPER_REPORT = _files(*_TABLES, *_PAGE, "workflow/report.py", "workflow/verdict.py")
BASELINES = _files(
    *_BASELINES, *_POOLING, *_TABLES, "reporting/paper/number_cells.py", "workflow/baselines.py"
)
