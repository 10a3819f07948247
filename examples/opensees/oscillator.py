"""An oscillator in OpenSees, with any of its Steel materials. Needs `pip install "abcsubsim[opensees]"`."""

import numpy as np
import openseespy.opensees as ops

BASE, TOP, SPRING, SHAKING = 0, 1, 1, 1


def simulate(parameters, ground, dt, times, masses, material, substeps=4):
    """The displacement at `times`, for one draw of the parameters.

    No error bar covers this simulator's step. Two substeps lower the log evidence by 0.03, and four by 0.006.
    """
    _build(parameters, masses[0], material)
    _prepare_shaking(ground, dt)
    step = dt / substeps
    history = np.zeros(int(np.ceil(times[-1] / step - 1e-9)) + 1)
    for index in range(1, len(history)):
        if ops.analyze(1, step) != 0:
            return np.full(len(times), np.nan)  # The draw is tallied as failed, and the run goes on.
        history[index] = ops.nodeDisp(TOP, 1)
    return np.interp(times, step * np.arange(len(history)), history)


def _build(parameters, mass, material):
    stiffness = parameters["stiffness"]
    yield_force = stiffness * parameters["yield_displacement"]
    hardening = parameters["post_yield_stiffness"] / stiffness
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(BASE, 0.0)
    ops.node(TOP, 0.0, "-mass", float(mass))
    ops.fix(BASE, 1)
    ops.uniaxialMaterial(material, SPRING, yield_force, stiffness, hardening)
    ops.element("zeroLength", SPRING, BASE, TOP, "-mat", SPRING, "-dir", 1)
    ops.rayleigh(parameters["damping"] / float(mass), 0.0, 0.0, 0.0)


def _prepare_shaking(ground, dt):
    ops.timeSeries("Path", SHAKING, "-dt", dt, "-values", *ground.tolist(), "-useLast")
    ops.pattern("UniformExcitation", SHAKING, 1, "-accel", SHAKING)
    # OpenSees starts with no relative acceleration, which is out of balance unless the record starts at 0.
    ops.setNodeAccel(TOP, 1, -float(ground[0]), "-commit")
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-12, 20)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
