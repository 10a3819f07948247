"""Small synthetic cyclic tests, worked out without the package's own laws."""

import numpy as np

PEAKS = (1, -1, 3, -3, 6, -6, 10, -10, 0)


def through(peaks=PEAKS, step=0.25):
    ends = zip((0, *peaks), peaks, strict=False)
    return np.concatenate([[0], *(np.linspace(a, b, round(abs(b - a) / step) + 1)[1:] for a, b in ends)])


def bilinear_forces(path, stiffness=20.0, strength=40.0, ratio=0.05):
    elastic, limit, forces = 0.0, strength / stiffness, []
    for before, x in zip((0, *path), path, strict=False):
        elastic = min(max(elastic + x - before, -limit), limit)
        forces.append(stiffness * (ratio * x + (1 - ratio) * elastic))
    return np.array(forces)


def noisy(forces, share=0.03, seed=0):
    return forces + np.random.default_rng(seed).normal(0, share * np.sqrt(np.mean(forces**2)), len(forces))


def write_test(path, *columns, heading="displacement (mm),force (kN)"):
    columns = columns or (through(), noisy(bilinear_forces(through())))
    np.savetxt(path, np.column_stack(columns), "%.8g", ",", header=heading, comments="")
    return path
