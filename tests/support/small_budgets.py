"""Problems for small budgets: opaque simulators, whose evidences are known from long runs or published."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from support.problems import EXAMPLES, Regression

from abcsubsim import LogNormal, LogUniform, Model, Uniform, read_record
from abcsubsim.records import read_columns
from abcsubsim.study.loading import load_study

FRAME = EXAMPLES / "frame"
HEIGHT = 3.5


class Counted:
    """A simulator that shows nothing but its responses, and counts them."""

    def __init__(self, simulator):
        self._simulator, self.calls = simulator, 0

    def __call__(self, draws):
        self.calls += max(map(np.size, draws.values()))
        return self._simulator(draws)


def counted_regression(terms=3):
    problem = Regression(terms)
    return problem, problem.model(Counted(problem.simulate))


def opaque_building(name):
    """At a step that is fine enough for the reference values, since no run can refine it."""
    model = load_study(EXAMPLES / "masing_building" / "study.yaml").models[name].model
    return Model(model.priors, Counted(model.simulator.refined().refined()), model.data)


def quick_frames():
    """The frames of the example, by their modes. The data come from `spring`, and `fixed` has false modes."""
    record, h = read_record(FRAME / "ground.csv"), HEIGHT
    column = np.array([[6, 3, -6, 3], [3, 2, -3, 1], [-6, -3, 6, -3], [3, 1, -3, 2]]) * np.outer(
        *[[1, h, 1, h]] * 2
    )

    def simulate(p):
        k, sway, turn, rate = np.zeros((6, 6)), [2, 4], [1, 3, 5], 2 / record.dt
        for first in 0, 2:
            k[first : first + 4, first : first + 4] += 4e11 * p["I_col"] / h**3 * column
        k[turn, turn] += p.get("k_base", 1e15), 2e11 * p["I_beam"], 2e11 * p["I_beam"]
        condensed = k[sway][:, sway] - k[sway][:, turn] @ np.linalg.solve(k[turn][:, turn], k[turn][:, sway])
        squares, shapes = np.linalg.eigh(condensed / 2e4)
        response = 0
        for square, shape in zip(squares, shapes.T, strict=True):
            top = (p["a0"] + 0.001 * square) * rate * np.array([1, 0, -1]) + square * np.array([1, 2, 1])
            mode = lfilter(top, top + rate**2 * np.array([1, -2, 1]), 0.3 * record.values)
            response = response + np.outer(mode, shape * shape.sum())
        return response

    data = simulate({"I_col": 4e-4, "I_beam": 5e-4, "a0": 0.5, "k_base": 8e7})
    data = data + np.random.default_rng(0).normal(0, 0.1 * data.std(), data.shape)
    priors = {"I_col": LogNormal(3.5e-4, 0.3), "I_beam": LogNormal(5.5e-4, 0.3), "a0": LogUniform(0.1, 2)}
    return {
        "fixed": Model(priors, Counted(simulate), data, batched=False),
        "spring": Model(priors | {"k_base": LogUniform(1e7, 1e9)}, Counted(simulate), data, batched=False),
    }


def column_model(folder: Path, failing=0.0):
    """The column of Soesianawati and others (1986), as example 34 of quoFEM models it. In kN and m."""
    import openseespy.opensees as ops

    path, forces = (
        read_columns(folder / f"experiment{each}.csv").column().values for each in ("Disp", "Force")
    )

    def simulate(p):
        if np.random.default_rng(np.array(list(p.values())).view(np.uint32)).random() < failing:
            return np.nan
        inertia = p["c"] * 0.4**4 / 12
        backbone = [p["M_p"], p["M_p"] * 1.6 / (30 * 3e7 * inertia), p["M_c"], 0.1, 0.1 * p["M_p"], 0.2]
        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        for node, height in (1, 0.0), (2, 0.0), (3, 1.6):
            ops.node(node, 0.0, height)
        ops.fix(1, 1, 1, 1)
        ops.fix(2, 1, 1, 0)
        ops.uniaxialMaterial("Hysteretic", 1, *backbone, *(-each for each in backbone), 1.0, 1.0, 0.0, 0.0)
        ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 3)
        ops.geomTransf("PDelta", 1)
        ops.element("elasticBeamColumn", 2, 2, 3, 0.16, 1.1 * 3e7, inertia, 1)
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        ops.load(3, 0.0, -744.0, 0.0)
        ops.constraints("Plain")
        ops.numberer("Plain")
        ops.system("BandGeneral")
        ops.test("NormDispIncr", 1e-10, 50)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")
        ops.analyze(1)
        ops.loadConst("-time", 0.0)
        ops.pattern("Plain", 2, 1)
        ops.load(3, 1.0, 0.0, 0.0)
        response = []
        for step in np.diff(path, prepend=0.0).tolist():
            ops.integrator("DisplacementControl", 3, 1, step / 6)
            if step and ops.analyze(6):
                return np.nan
            response.append(ops.getLoadFactor(2))
        return np.array(response)

    priors = {"c": Uniform(0.05, 0.8), "M_p": Uniform(100, 500), "M_c": Uniform(100, 600)}
    return Model(priors, Counted(simulate), forces, batched=False)
