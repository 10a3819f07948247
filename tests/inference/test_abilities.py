"""A wrapped simulator can do all that it could do bare."""

import inspect
import math
from dataclasses import asdict, dataclass, replace

import numpy as np
import pytest
from scipy.signal import lfilter

from abcsubsim import Model, Settings, Uniform, run
from abcsubsim.inference.simulation import abilities
from abcsubsim.inference.simulation.protected.session import protection
from abcsubsim.inference.simulation.protected.simulator import Protected
from abcsubsim.study.joint import JointSimulator

DT = 0.02
GROUND, UNRECORDED, NOISE = np.random.default_rng(1).normal(size=(3, 300)) * np.hanning(300)
DRAW = {"omega": np.array([12.6])}


def oscillator(ground, zeta=0.03):
    @dataclass(frozen=True)  # Local, so that it reaches a worker by value.
    class Oscillator:
        ground: np.ndarray
        zeta: float
        time_step: float = DT

        def __call__(self, draws):
            turns = draws["omega"] * DT
            radii = np.exp(-draws.get("zeta", self.zeta) * turns)
            poles = zip(radii, turns, strict=True)
            return np.array(
                [lfilter([0, DT**2], [1, -2 * r * np.cos(a), r * r], self.ground) for r, a in poles]
            )

        def refined(self):
            return replace(self, time_step=self.time_step / 2)

        def drives(self):
            return [(self.ground, DT)]

        def driven_by(self, inputs):
            return replace(self, ground=inputs[0])

        def with_free_damping(self, draw):
            return None if "zeta" in draw else (replace(self, zeta=math.nan), {"zeta": 1.0})

        def warnings_about(self, draws):
            return ["Mind the gap."]

    return Oscillator(ground, zeta)


@pytest.mark.parametrize("wrapper", [abilities.Wrapper, JointSimulator])
def test_no_ability_is_left_out_by_oversight(wrapper):
    protocols = [
        each
        for _, each in inspect.getmembers(abilities, inspect.isclass)
        if abilities.Protocol in each.__bases__
    ]
    offered = {name for protocol in protocols for name in vars(protocol) if not name.startswith("_")}
    # Sums and derivatives come from the responses, and sentences are passed on as findings.
    assert offered - set(dir(wrapper)) == {"sum_of_squares", "gradients_and_information", "warnings_about"}


def test_a_protected_simulator_keeps_its_abilities_and_they_stay_protected():
    protected = Protected(oscillator(GROUND))
    finer, driven = protected.refined(), protected.driven_by([UNRECORDED])
    freed, critical = protected.with_free_damping(DRAW)
    assert all(map(abilities.is_protected, (finer, driven, freed)))
    assert (finer.time_step, critical) == (DT / 2, {"zeta": 1})
    assert [str(each) for each in abilities.doubts_of(protected, DRAW)] == ["Mind the gap."]
    np.testing.assert_array_equal(driven.drives()[0][0], UNRECORDED)
    with protection():
        np.testing.assert_array_equal(driven(DRAW), oscillator(UNRECORDED)(DRAW))
        np.testing.assert_array_equal(freed(DRAW | {"zeta": 0.2}), oscillator(GROUND, 0.2)(DRAW))


def test_a_wrapper_claims_nothing_for_a_plain_function():
    model = Model({"omega": Uniform(6, 19)}, lambda draws: draws["omega"], GROUND).protected()
    simulator = model.simulator
    assert model.refined() is None and simulator.with_free_damping(DRAW) is None
    assert not (simulator.drives() or simulator.findings_about(DRAW) or simulator.releases_gil)
    assert math.isnan(simulator.time_step)


@pytest.mark.slow
def test_a_time_limit_that_is_never_reached_changes_no_number():
    data = oscillator(GROUND + 0.3 * UNRECORDED, zeta=0.06)(DRAW)[0]
    model = Model({"omega": Uniform(6, 19)}, oscillator(GROUND), data + 0.05 * data.std() * NOISE)
    settings = Settings(samples=200, max_simulations=8000)
    bare, limited = (run(model, replace(settings, simulation_seconds=each), seed=1) for each in (None, 60))
    assert bare.worth.shaking_count and bare.worth.damping_ratio
    np.testing.assert_equal(asdict(limited) | {"settings": None}, asdict(bare) | {"settings": None})
