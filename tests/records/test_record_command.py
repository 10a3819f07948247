import json

import pytest
from click.testing import CliRunner
from support import record_files as files

from abcsubsim.cli import main


@pytest.fixture
def command(saved):
    return lambda content, *options: CliRunner().invoke(main, ["record", str(saved(content)), *options])


def test_json(command):
    result = command(files.block(files.GAL, ".1f", 1), "--units", "gal", "--dt", "0.01", "--json")
    facts = json.loads(result.stdout)
    assert (facts["samples"], facts["dt"]) == (43, 0.01)
    assert facts["peak"] == pytest.approx(abs(files.PEAK) / 100)


def test_the_first_channel_is_shown_and_the_others_are_listed(command):
    result = command(files.afad())
    assert "1 of 3, N-S" in result.stdout
    assert "43 at 0.01 s, from 0 to 0.42 s" in result.stdout
    assert "2 'E-W', 3 'U-D'" in result.stderr


@pytest.mark.parametrize("channel", ["2", "e-w"])
def test_a_channel_by_number_or_name(command, channel):
    facts = json.loads(command(files.afad(), "--channel", channel, "--json").stdout)
    assert facts["peak"] == pytest.approx(abs(files.PEAK) / 200)


def test_a_measurement_is_no_ground_motion(command):
    text = files.table("time,drift (mm)")
    refused = command(text)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "holds displacement" in refused.stderr
    assert json.loads(command(text, "--quantity", "drift", "--json").stdout)["unit"] == "m"
