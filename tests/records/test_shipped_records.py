import hashlib
import os
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from support import record_files as files

from abcsubsim.errors import InputError
from abcsubsim.records import read_record
from abcsubsim.records.shipped import el_centro, el_centro_peer, sylmar
from abcsubsim.records.shipped.el_centro_source import Source, fetch_original, find_original
from abcsubsim.records.units import STANDARD_GRAVITY

EXAMPLES = Path(__file__).parents[2] / "examples"
CONTENT = files.table("", " ").encode()


@pytest.fixture
def server(monkeypatch):
    """A made-up original on loopback. `server.requests` lists what was asked of it."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            self.send_response(404 if self.path == "/absent" else 200)
            self.end_headers()
            self.wfile.write(CONTENT if self.path == "/whole" else CONTENT[:-9])

        def log_message(self, *_):
            pass

    monkeypatch.delenv("ABCSUBSIM_OFFLINE", raising=False)
    monkeypatch.delenv("ABCSUBSIM_RECORDS", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = []
        url = f"http://127.0.0.1:{server.server_port}/whole"
        server.source = Source("original.dat", url, hashlib.sha256(CONTENT).hexdigest())
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("shipped", "example", "count"), [(sylmar, "masing_building", 2000), (el_centro_peer, "oscillator", 5372)]
)
def test_shipped_records_match_the_independently_made_examples(shipped, example, count):
    record, ground = shipped(), read_record(EXAMPLES / example / "ground.csv")
    assert (len(record.values), record.dt) == (count, ground.dt)
    assert_allclose(record.values[: len(ground.values)], ground.values, atol=1e-6)


def test_the_real_original(tmp_path, monkeypatch):
    if not os.environ.get("ABCSUBSIM_RECORDS"):
        pytest.skip("ABCSUBSIM_RECORDS does not name the folder with the paper's El Centro record")
    monkeypatch.setenv("ABCSUBSIM_OFFLINE", "1")
    record = el_centro("original", cache=tmp_path)
    assert (len(record.values), record.dt, record.label) == (2688, 1 / 60, "")
    assert record.peak / STANDARD_GRAVITY == pytest.approx(0.349, abs=5e-4)


def test_the_download_is_made_once_and_finding_never_downloads(server, tmp_path):
    assert find_original(tmp_path, server.source) is None
    assert server.requests == []
    record = el_centro(cache=tmp_path, source=server.source)
    assert_allclose(record.values, STANDARD_GRAVITY * files.SI[::2])
    assert (record.dt, record.label) == (1 / 60, "")
    assert fetch_original(tmp_path, server.source) == find_original(tmp_path, server.source)
    assert server.requests == ["/whole"]


def test_the_named_folder_comes_before_any_download(server, tmp_path, monkeypatch):
    (tmp_path / "original.dat").write_bytes(CONTENT)
    monkeypatch.setenv("ABCSUBSIM_RECORDS", str(tmp_path))
    assert fetch_original(tmp_path / "cache", server.source) == tmp_path / "original.dat"
    assert server.requests == []


def test_another_file_of_that_name_is_neither_used_nor_touched(server, tmp_path, monkeypatch):
    (tmp_path / "original.dat").write_bytes(b"0 1\n")
    monkeypatch.setenv("ABCSUBSIM_RECORDS", str(tmp_path))
    assert fetch_original(tmp_path / "cache", server.source).read_bytes() == CONTENT
    assert (tmp_path / "original.dat").read_bytes() == b"0 1\n"


@pytest.mark.parametrize(
    ("path", "offline", "cause"),
    [("cut", "0", "wrong SHA-256"), ("absent", "", "404"), ("whole", "1", "OFFLINE")],
)
def test_without_the_original(server, tmp_path, monkeypatch, path, offline, cause):
    monkeypatch.setenv("ABCSUBSIM_OFFLINE", offline)
    source = replace(server.source, url=server.source.url.replace("whole", path))
    record = el_centro("auto", cache=tmp_path, source=source)
    assert record.label == "stand-in"
    assert cause in record.notices[0]
    assert_allclose(record.values, 1.3 * el_centro_peer().values)
    with pytest.raises(InputError, match=cause):
        el_centro("original", cache=tmp_path, source=source)
    assert list(tmp_path.iterdir()) == []
    assert bool(server.requests) == (offline != "1")


def test_the_stand_in_can_be_demanded(server, tmp_path):
    assert el_centro("stand-in", cache=tmp_path, source=server.source).label == "stand-in"
    assert server.requests == []
    with pytest.raises(InputError, match="auto, original, stand-in"):
        el_centro("best", cache=tmp_path, source=server.source)
