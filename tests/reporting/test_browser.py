"""The report in a real browser, served on loopback so that every request it makes is seen."""

import html
import os
import re
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from support.outcomes import made_up_observations, made_up_outcome, made_up_run

from abcsubsim.reporting.report import write_report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = r'"></title><img src=/fetched><script>document.write("<x-"+"ran>")</script>$\x$ {0} 模型'

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")


def browse(page, profile):
    """The document that the browser builds from the page, and the paths that it asks for."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(page if self.path == "/" else b"")

    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
        "--dump-dom",
    ]
    flags += ["--disable-background-networking", "--disable-component-update", f"--user-data-dir={profile}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            command = [CHROMIUM, *flags, f"http://127.0.0.1:{server.server_port}/"]
            result = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=180)
        finally:
            server.shutdown()
    return result.stdout, requests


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
