from dataclasses import replace

from support.outcomes import made_up_run

from abcsubsim import compare, load_run, save_run
from abcsubsim.findings import Finding, Gravity

PILED = Finding("prior bound", Gravity.SERIOUS, "{name} piles up at {bound:g}.")


def run_with(*findings, replicate=1):
    return replace(made_up_run(0.0, replicate=replicate), findings=findings)


def test_a_finding_is_stored_with_its_kind_gravity_and_figures(tmp_path):
    finding = PILED.of(name="{k}", bound=2.5)
    save_run(run_with(finding), tmp_path / "run.h5")
    run = load_run(tmp_path / "run.h5")
    assert run.findings == (finding,) and run.findings[0].gravity is Gravity.SERIOUS
    assert run.warnings == ("{k} piles up at 2.5.",)


def test_sentences_become_findings_and_stay_as_they_were():
    run = replace(run_with(PILED.of(name="k", bound=1)), warnings=["Braces {0} stay."])
    assert [str(finding) for finding in run.findings] == ["Braces {0} stay."]


def test_replicates_merge_findings_that_differ_only_in_their_numbers():
    first = run_with(PILED.of(name="k", bound=1), PILED.of(name="c", bound=1))
    second = run_with(PILED.of(name="k", bound=2), replicate=2)
    merged = compare({"m": [first, second]})["m"].warnings
    assert merged == ("k piles up at 1.", "In 1 of 2 replicates: c piles up at 1.")
