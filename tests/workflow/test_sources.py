"""Each rule watches all the code that it can import, even inside a function."""

import importlib.util

import grimp
import pytest

from abcsubsim.workflow import sources

# The modules that do a stage's work.
STAGES = {
    "RECORDS": ["records", "records.shipped"],
    "STRUCTURES": ["structures.building"],
    "SYNTHESIS": ["synthesis.synthetic"],
    "SAMPLING": ["running.sampling", "inference.simulation.protected.keeper"],
    "EVIDENCE": ["running.runner", "reporting.summary", "reporting.printout"],
    "STUDY_REPORT": ["running.runner", "cli._results"],
    "DRAWING": ["paper.pages.*", "paper.cases"],
    "COMPARISON": ["paper.reproduction", "paper.printed"],
    "PAPER_REPORT": ["paper.report"],
    "BASELINES": ["paper.baselines"],
}
BEFORE_THE_RUNS = ("RECORDS", "STRUCTURES", "SYNTHESIS")


@pytest.fixture(scope="module")
def imports():
    graph = grimp.build_graph("abcsubsim", exclude_type_checking_imports=True, cache_dir=None)
    for imported in graph.find_modules_directly_imported_by("abcsubsim"):  # Each on its first use only.
        graph.remove_import(importer="abcsubsim", imported=imported)
    # A system file shares its keys with a study file, but has no sampler and no simulator of a user.
    for module in graph.find_matching_modules("abcsubsim.study.**"):
        for imported in (
            "settings",
            *(f"simulation.protected.{each}" for each in ("keeping", "process", "simulator")),
        ):
            graph.remove_import(importer=module, imported=f"abcsubsim.inference.{imported}")
    return graph


def test_every_stage_is_checked():
    assert set(STAGES) == {name for name in vars(sources) if name.isupper() and not name.startswith("_")}


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_watches_what_it_imports(stage, imports):
    entries = set().union(*(imports.find_matching_modules(f"abcsubsim.{each}") for each in STAGES[stage]))
    modules = entries.union(*map(imports.find_upstream_modules, entries))
    watched = getattr(sources, stage) + ([] if stage in BEFORE_THE_RUNS else sources.SAMPLING)
    assert (
        entries
        and {name for name in modules if importlib.util.find_spec(name).origin not in watched} == set()
    )
