"""The examples in Python run as they are printed, and every link between pages leads somewhere."""

import re
import runpy
import subprocess
import sys

import pytest
from support.study_files import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run_examples(page, ending, folder):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    script = "\n".join([*blocks, ending])
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_readmes_example_finds_the_damping(tmp_path):
    assert re.search(r"^\W*damped .*(0\.999|1\.000)", run_examples("README.md", "", tmp_path), re.MULTILINE)


@pytest.mark.slow  # The released version of this page runs among the quick tests.
def test_the_python_page_runs_as_one_script(tmp_path):
    ending = "assert abs(baselines.laplace(model, seed=1).log_evidence - best.log_evidence) < 0.2"
    printed = run_examples("docs/python.md", ending, tmp_path)
    assert printed.startswith("exponential ")
    assert "(3, 499, 1)" in printed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_reference_has_todays_docstrings():
    script = runpy.run_path(str(ROOT / "scripts/write_reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["text"](), "run scripts/write_reference.py"
