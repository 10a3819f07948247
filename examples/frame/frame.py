"""A steel frame of two stories and one bay, in OpenSeesPy. Needs `pip install ".[opensees]"`."""

import numpy as np
import openseespy.opensees as ops

SPAN, HEIGHT, MASS, MODULUS = 6.0, 3.5, 2e4, 2e11
SIDES, FLOORS = (1, 2), (1, 2)


def simulate(parameters, ground, dt, times, base):
    """The floors' absolute accelerations at `times`. `base` is `fixed` or `spring`."""
    _build(parameters, base)
    ops.rayleigh(parameters["a0"], 0.0, 0.001, 0.0)
    ops.timeSeries("Path", 1, "-dt", dt, "-values", *ground.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.algorithm("Linear")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    history = np.zeros((round(times[-1] / dt) + 1, len(FLOORS)))
    for step in range(1, len(history)):
        if ops.analyze(2, dt / 2) != 0:
            return np.nan  # The run counts as failed, and the study goes on.
        history[step] = [ops.nodeAccel(10 * floor + 1, 1) + ground[step] for floor in FLOORS]
    return np.column_stack([np.interp(times, dt * np.arange(len(history)), each) for each in history.T])


def _build(parameters, base):
    """Node 10·floor + side."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for side in SIDES:
        x = SPAN * (side - 1)
        ops.node(side, x, 0.0)
        ops.fix(side, 1, 1, int(base == "fixed"))
        if base == "spring":
            ops.node(100 + side, x, 0.0)
            ops.fix(100 + side, 1, 1, 1)
            ops.uniaxialMaterial("Elastic", side, parameters["k_base"])
            ops.element("zeroLength", 100 + side, 100 + side, side, "-mat", side, "-dir", 3)
        for floor in FLOORS:
            top = 10 * floor + side
            ops.node(top, x, HEIGHT * floor, "-mass", MASS, 1e-3, 1e-3)
            ops.element("elasticBeamColumn", top, top - 10, top, 0.015, MODULUS, parameters["I_col"], 1)
    for floor in FLOORS:
        ends = (10 * floor + side for side in SIDES)
        ops.element("elasticBeamColumn", floor, *ends, 0.012, MODULUS, parameters["I_beam"], 1)
