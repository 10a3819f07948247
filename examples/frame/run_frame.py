"""The frame as a program of its own: it reads params.json and ground.txt, and writes results.out."""

import json
from pathlib import Path

import numpy as np
from frame import simulate

given = json.loads(Path("params.json").read_text())
times = given["ground_dt"] * np.arange(round(given["end_time"] / given["ground_dt"]) + 1)
response = simulate(given, np.loadtxt("ground.txt"), given["ground_dt"], times, given["base"])
np.savetxt("results.out", np.column_stack([times, response]))
