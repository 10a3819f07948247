"""When no material is advised."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.cyclic_tests import bilinear_forces, noisy, through, write_test
from support.runs import invoke, read_rows, run_quietly

from abcsubsim.cyclic.publishing import CyclicResults
from abcsubsim.reporting.sections.context import Context
from abcsubsim.running.outcome import load_outcome

HELD_OUT = Path(__file__).parent / "cases/held_out"


def answer(out):
    return json.loads((out / "answer.json").read_text())


def answer_section(out):
    outcome = load_outcome(out)
    context = Context(outcome.comparison, outcome.stored["bilinear"][0].observations, outcome.stored, {})
    return "".join(CyclicResults.of(outcome).sections(context)[0].blocks)


def test_a_failed_prediction_is_a_warning_and_withdraws_the_advice(tmp_path):
    folder, out = shutil.copytree(HELD_OUT, tmp_path / "study"), tmp_path / "out"
    said = run_quietly(folder / "held_out.yaml", out).stdout
    (warning,) = answer(out)["warnings"]
    assert "fails to predict small" in warning and f"Warning: {warning}" in said
    assert "On small, which was not fitted" not in said
    assert "Next: Do not predict with bilinear" in said
    for text in (said, (out / "materials.py").read_text(), (out / "materials.tcl").read_text()):
        assert "No material is advised" in text and "take Steel01" not in text
    assert load_outcome(out).comparison.verdict.warnings == [warning]
    assert "No material is advised" in answer_section(out) and "uniaxialMaterial" not in answer_section(out)

    # The same fit, with a test that it does predict.
    _, hardening, reach = (best := load_outcome(out).stored["bilinear"][0].run.best)
    forces = bilinear_forces(through(), best[0] / 1e6, best[0] * reach / 1e3, hardening / best[0])
    write_test(folder / "small.csv", through(), noisy(forces))
    invoke("sample", folder / "held_out.yaml", "--model", "bilinear", "--runs", out / "runs", "--cores", 1)
    (stale,) = load_outcome(out).comparison.verdict.warnings
    assert "have not been tested on the held-out events" in stale
    said = run_quietly(folder / "held_out.yaml", out).stdout
    assert "take Steel01" in said and "On small, which was not fitted" in said
    assert answer(out)["warnings"] == load_outcome(out).comparison.verdict.warnings == []
    assert "ops.uniaxialMaterial(" in answer_section(out)


@pytest.mark.slow
@pytest.mark.parametrize(("ripple", "advised"), [(0.3, True), (0.42, False)])
def test_no_material_is_advised_beyond_an_error_of_35_percent(tmp_path, ripple, advised):
    forces = bilinear_forces(through())
    forces += ripple * np.sqrt(2 * np.mean(forces**2)) * np.sin(np.arange(len(forces)) / 2)
    file = write_test(tmp_path / "t.csv", through(), forces)
    said = invoke("fit", file, "--rows", "2:", "--laws", "bilinear", "--out", tmp_path, "--cores", 1).stdout
    error = float(read_rows(tmp_path / "evidence.csv")[0]["relative_error"])
    assert 0.25 < error < 0.45 and (error < 0.35) == advised
    assert answer(tmp_path)["verdict"] == ("no rival" if advised else "no model fits")
    for text in (said, (tmp_path / "report.html").read_text(), (tmp_path / "materials.py").read_text()):
        assert ("take Steel01" in text, "No material is advised" in text) == (advised, not advised)
