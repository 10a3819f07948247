"""Write before.csv and after.csv: ten minutes each of a five-story building in the wind.

In between, story 3 loses a fifth of its stiffness, and the weather stiffens all stories by 1 %.
"""

import sys
from pathlib import Path

import numpy as np

from abcsubsim.records import write_table
from abcsubsim.synthesis.ambient import DT, SAMPLES, ModalStructure

MASSES = np.array([1.1, 1.0, 1.05, 0.95, 0.85]) * 1e5
STIFFNESSES = np.array([1.3, 1.2, 1.1, 1.0, 0.9]) * 1e8
CHANGES = {"before": np.ones(5), "after": 1.01 * np.array([1, 1, 0.8, 1, 1])}

folder, rng = Path(sys.argv[1] if len(sys.argv) > 1 else "."), np.random.default_rng(1)
folder.mkdir(parents=True, exist_ok=True)
for name, change in CHANGES.items():
    building = ModalStructure.of_stories(MASSES, STIFFNESSES * change, np.full(5, 0.015), rocking=3e-9)
    record = 100 * building.accelerations(SAMPLES, DT, rng, corner=3, noise=0.05)
    columns = {f"floor_{floor} (m/s2)": each.round(8) for floor, each in enumerate(record.T, 1)}
    write_table(folder / f"{name}.csv", columns, dt=DT)
    print(f"Wrote {folder / name}.csv")
