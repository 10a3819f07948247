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


@pytest.mark.parametrize(
    ("heading", "quantity", "unit", "factor"),
    [
        ("load (kN)", "force", "N", 1e3),
        ("gauge (microstrain)", "strain", "1", 1e-6),
        ("strain (%)", "strain", "1", 0.01),
        ("x (MPa)", "stress", "Pa", 1e6),
        ("strain", None, "", 1),
    ],
)
def test_other_quantities_are_served(command, heading, quantity, unit, factor):
    facts = json.loads(command(files.table(f"time (s),{heading}"), "--json").stdout)
    assert (facts["samples"], facts["dt"], facts["quantity"], facts["unit"]) == (43, 0.01, quantity, unit)
    assert facts["peak"] == pytest.approx(factor * abs(files.PEAK) / 100)
    assert "cannot be a ground motion" in facts["notices"][0]


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        ("u (mm),force (kN)", ["--channel", "force"]),
        ("", ["--channel", "2", "--units", "kN"]),
        ("", ["--channel", "2", "--units", "kN", "--no-time"]),
    ],
)
def test_a_test_with_no_times_is_served(command, heading, options):
    text = files.table(heading, times=files.SI[::-1] + 50, values=files.SI)
    facts = json.loads(command(text, "--json", *options).stdout)
    assert (facts["samples"], facts["dt"], facts["unit"]) == (43, None, "N")
    assert facts["peak"] == pytest.approx(10 * abs(files.PEAK))
    assert "43, with no times" in command(text, *options).stdout
