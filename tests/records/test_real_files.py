"""Third-party files, which are read from the shared folder."""

import csv
import json

import pytest
from click.testing import CliRunner
from support.shared import shared_path

from abcsubsim.cli import main
from abcsubsim.records import read_columns, read_record, read_table

REFUSED = {
    "IELC180.DT2": "holds displacement",
    "NP8040-n.1000hyfh.HNE.01.V0c": "raw counts",
    "np01002r_4225a_u.smc": "unevenly sampled",
    "usc_volume1.s0a": "uncorrected",
    "itaca_spectrum.rs": "is a spectrum",
    "miniseed.mseed": "miniSEED or SEED file, which is not read. Convert it",
    "binary.sac": "SAC file, which is not read. Convert it",
    "made_other_structs_units.mat": "has no units",
}


@pytest.mark.parametrize("listing", ["expected.tsv", "more.tsv"])
def test_every_listed_file_does_what_is_wanted(listing):
    path = shared_path(f"formats/{listing}")
    rows = list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))
    assert rows
    for row in rows:
        file = path.parent / row["file"]
        given = [f"--{name}={row[f'give_{name}']}" for name in ("units", "dt") if row[f"give_{name}"]]
        result = CliRunner().invoke(
            main, ["record", str(file), "--json", "--channel", row["channel"], *given]
        )
        if file.name in REFUSED:
            assert (result.exit_code, REFUSED[file.name] in result.stderr) == (2, True), file
            continue
        facts = json.loads(result.stdout)
        notices = " ".join(facts["notices"])
        on_grid = "even grid" in notices
        assert on_grid == file.name.startswith(("phyphox", "sensor_logger")), file
        assert facts["samples"] == int(row["samples"]) + ("bridged by interpolation: 1 of" in notices), file
        # Of uneven times, the listing gives the fitted step or the median one.
        assert facts["dt"] == pytest.approx(float(row["dt"]), rel=2e-4 if on_grid else 0, abs=0), file
        lowest = 0.99 if "values were interpolated" in notices else 1 - 1e-5
        assert lowest <= facts["peak"] / float(row["peak"]) <= 1 + 1e-5, file


def test_measured_structures():
    folder = shared_path("measured")
    frame = read_record(folder / "frame/Bonus_1st.csv", channel="Acc_X")
    assert (len(frame.values), frame.dt, frame.values[1]) == (2730, 0.008333, 0.31048345565796)
    deck = read_record(folder / "painter_street/1992_after1.zip/CHAN07.V2")
    assert (deck.name, deck.dt) == ("station channel 7", 0.02)
    force = read_record(folder / "bouc_wen_benchmark/train.h5", channel="u", units="N", quantity="force")
    assert (len(force.values), force.dt) == (5 * 8192, pytest.approx(1 / 750))
    assert sorted(read_table(folder / "silverbox/SNLS80mV.mat").names) == ["V1", "V2"]


@pytest.mark.parametrize(
    ("file", "channel", "rows", "peak", "unit"),
    [
        ("rebar/calDataField.csv", None, 342, 714.43, ""),
        ("steel_coupon/example_1.csv", 2, 634, 501.9, ""),
        ("brace/force_deformation.csv", "force", 16_325, 417.34, "kip"),
        ("timber_connection/SPC1.csv", 1, 33_028, 52.46, "kN"),
        ("rocking_wall/Ts1_Experiment_Shear.csv", 2, 9281, 90_695, ""),
        ("column_sezen/example 2 - Sezen et al. 2000 Specimen 1.txt", 2, 2384, 314.75, ""),
        ("column_gill/experimental data.mat", 2, 481, 0.42353, ""),
        ("screws/Peterman_et_al_2014_c54o6_1.json", "test.force", 8028, 1779.3, ""),
    ],
)
def test_cyclic_tests(file, channel, rows, peak, unit):
    column = read_columns(shared_path(f"cyclic/{file}")).column(channel)
    assert (len(column.values), abs(column.values).max(), column.unit) == (
        rows,
        pytest.approx(peak, rel=1e-4),
        unit,
    )
