import subprocess
import sys


def test_help_answers_without_numba_or_matplotlib():
    command = [sys.executable, "-X", "importtime", "-m", "abcsubsim", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "reproduce" in done.stdout
    assert "click" in imported
    assert not imported & {"numba", "matplotlib"}
