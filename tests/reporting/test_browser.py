"""The report in a real browser, served on loopback so that every request it makes is seen."""

import html
import re

import pytest
from support.browser import CHROMIUM, browse
from support.outcomes import made_up_observations, made_up_outcome, made_up_run

from abcsubsim.reporting.report import write_report

HOSTILE = r'"></title><img src=/fetched><script>document.write("<x-"+"ran>")</script>$\x$ {0} 模型'

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")


def test_a_hostile_name_stays_text_and_nothing_is_fetched(tmp_path):
    outcome = made_up_outcome(
        {HOSTILE: made_up_run(9.0, names=(HOSTILE, "k"), warnings=[HOSTILE]), "B": made_up_run(0.0)},
        failures={HOSTILE + "2": HOSTILE},
        observations=made_up_observations(channels=[HOSTILE], notices=[HOSTILE], label=HOSTILE),
        study=HOSTILE,
    )
    write_report(outcome, tmp_path / "report.html")
    document, requests = browse((tmp_path / "report.html").read_bytes(), tmp_path / "profile")
    assert requests == ["/"]
    assert html.unescape(re.search(r"<h1>([^<]*)</h1>", document)[1]) == HOSTILE
    elements = re.sub(r' alt="[^"]*"', "", document)
    assert "<script" not in elements
    assert "<x-ran>" not in elements
    addresses = re.findall(r'<[^>]* (?:src|href)="([^"]{0,5})', elements)
    assert {address[0] if address[0] == "#" else address for address in addresses} == {"#", "data:"}


def test_the_same_name_unescaped_would_be_caught(tmp_path):
    document, requests = browse(f"<!doctype html><h1>{HOSTILE}</h1>".encode(), tmp_path / "profile")
    assert "/fetched" in requests
    assert "<x-ran>" in document
