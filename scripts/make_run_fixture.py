"""Make a small run file in the current format, for the test that such files keep opening.

    python scripts/make_run_fixture.py

Run it once for each new format. The file of a format that has been released is never made again.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from abcsubsim.running.sampling import sample_run
from abcsubsim.store.run_file import FORMAT_VERSION, write_run
from abcsubsim.study.loading import load_study

TESTS = Path(__file__).parents[1] / "tests"
KEPT_DRAWS = 50


def thinned(record, *names):
    return replace(record, **{name: getattr(record, name)[:KEPT_DRAWS] for name in names})


def main():
    sys.path.insert(0, str(TESTS))
    from support.runs import DAMPED, write_study

    target = TESTS / "store" / f"format-{FORMAT_VERSION}.h5"
    if target.exists():
        sys.exit(f"{target} exists, and must stay as it is.")
    with tempfile.TemporaryDirectory() as folder:
        sampler = {"samples": 50, "level_probability": 0.2, "max_seconds": 600}
        study = load_study(write_study(Path(folder), {"M1": DAMPED}, sampler=sampler))
        stored = sample_run(study, "M1", 1, Path(folder), cores=1, say=print)
    limit = thinned(stored.run.limit, "samples", "misfits")
    ladder = thinned(stored.run.ladder, "misfits", "log_weights")
    fit = thinned(stored.fit, "loop_drifts", "loop_forces")
    write_run(replace(stored, run=replace(stored.run, limit=limit, ladder=ladder), fit=fit), target)


if __name__ == "__main__":
    main()
