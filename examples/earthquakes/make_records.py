"""Write the records of three synthetic earthquakes in a four-story building, with sensors on floors 2 and 4.

The building stays linear. Its stories have lost a fifth of their stiffness by the third earthquake.
"""

import sys
from pathlib import Path

import numpy as np
import scipy.signal

from abcsubsim import Sensor, ShearBuilding
from abcsubsim.records import write_table

MASSES, STIFFNESS, DAMPING = np.full(4, 1e5), 1.2e8, 4e5
FLOORS = {"floor_2": 2, "roof": 4}
EARTHQUAKES = {2011: (0.4, 1.0), 2016: (0.8, 1.0), 2023: (0.5, 0.8)}
"""By year, the ground's peak acceleration in m/s2, and the share of the stiffness that is left."""
DT, SAMPLES = 0.02, 600
STEPS = 10
"""To a sample: a real ground moves smoothly between the samples of its record."""

folder, rng = Path(sys.argv[1] if len(sys.argv) > 1 else "."), np.random.default_rng(0)
folder.mkdir(parents=True, exist_ok=True)
step = DT / STEPS
times = step * np.arange(SAMPLES * STEPS)
band = scipy.signal.butter(6, [0.5, 8], "bandpass", fs=1 / step, output="sos")
sensors = [Sensor("acceleration", floor) for floor in FLOORS.values()]
for year, (peak, share) in EARTHQUAKES.items():
    ground = scipy.signal.sosfilt(band, rng.standard_normal(len(times))) * times**2 * np.exp(-times / 1.5)
    ground *= peak / np.abs(ground).max()
    building = ShearBuilding(
        ground=ground, dt=step, sensors=sensors, times=times[::STEPS], masses=MASSES, law="linear"
    )
    response = building({"stiffness": share * STIFFNESS, "damping": DAMPING})[0]
    response += rng.normal(0, 0.05 * response.std(), response.shape)
    for name, record in {"ground": ground[::STEPS], **dict(zip(FLOORS, response.T, strict=True))}.items():
        write_table(folder / f"{name}_{year}.csv", {f"{name} (m/s2)": record.round(6)}, dt=DT)
    print(f"Wrote the three records of {year} to {folder}")
