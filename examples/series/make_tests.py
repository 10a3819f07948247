"""Write brace_1.csv to brace_7.csv: synthetic cyclic tests of seven steel braces of one design.

They follow the law of OpenSees's Steel02. The first six strengths scatter by 8 % about 400 kN.
"""

import sys
from pathlib import Path

import numpy as np

from abcsubsim.structures.specimen import Specimen

SHARED = {"stiffness": 100.0, "hardening_ratio": 0.02}
"""Of the `menegotto_pinto` law, in mm and kN."""
STRENGTHS = (385, 430, 360, 410, 445, 375, 420)
PEAKS = [0, 6, -6, 12, -12, 20, -20, 30, -30, 0]

folder, rng = Path(sys.argv[1] if len(sys.argv) > 1 else "."), np.random.default_rng(0)
folder.mkdir(parents=True, exist_ok=True)
path = np.interp(np.linspace(0, len(PEAKS) - 1, 40 * (len(PEAKS) - 1) + 1), range(len(PEAKS)), PEAKS)
for number, strength in enumerate(STRENGTHS, 1):
    forces = Specimen(law="menegotto_pinto", path=path)(SHARED | {"strength": strength}).ravel()
    forces += rng.normal(0, 0.01 * forces.std(), len(path))
    file = folder / f"brace_{number}.csv"
    np.savetxt(file, np.c_[path, forces], "%.2f", ",", header="displacement (mm),force (kN)", comments="")
    print(f"Wrote {file}, with a strength of {strength} kN")
