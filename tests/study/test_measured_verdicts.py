"""The verdict on measured structures."""

import numpy as np
import pytest
import yaml
from support.runs import evidence, invoke, read_rows, run_quietly
from support.shared import shared_path

from abcsubsim import read_record
from abcsubsim.records import write_table

pytestmark = pytest.mark.slow

ELASTIC = {"stiffness": {"loguniform": [50, 5000]}, "damping": {"uniform": [0, 20]}}
LAWS = {
    "linear": ELASTIC,
    "bilinear": ELASTIC
    | {"post_yield_stiffness": {"uniform": [0, 1000]}, "yield_displacement": {"loguniform": [1e-5, 0.05]}},
    "masing": ELASTIC | {"strength": {"loguniform": [0.05, 1000]}, "exponent": {"loguniform": [0.05, 10]}},
}
PAINTER = ("painter_street/1992_main/CHAN3.V2", "painter_street/1992_main/CHAN7.V2", 20)
MELOLAND = ("meloland/1979/CHAN02.V2", "meloland/1979/CHAN07.V2", 100)
AFTER = "CHAN{:02}.V2"
WEAK = ("painter_street/2021_weak/CHAN003.V2", "painter_street/2021_weak/CHAN007.V2", 40)


def run_study(folder, ground, floors, dt, laws):
    write_table(folder / "ground.csv", {"a (m/s2)": ground.values}, dt=ground.dt)
    write_table(folder / "floors.csv", {f"f{k} (m/s2)": each for k, each in enumerate(floors)}, dt=dt)
    channels = [{"column": f"f{k}", "quantity": "acceleration", "story": k + 1} for k in range(len(floors))]
    study = {
        "excitation": {"file": "ground.csv"},
        "structure": {"masses": [1] * len(floors)},
        "measurements": {"file": "floors.csv", "channels": channels},
        "models": {law: {"law": law, "parameters": parameters} for law, parameters in laws.items()},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return run_quietly(folder / "study.yaml", folder / "out").stdout


def leads(folder, bridge, decimation=1):
    """Over the linear law: robust, and plain."""
    ground, deck = (read_record(shared_path(f"measured/{name}")) for name in bridge[:2])
    kept = deck.values[: min(round(bridge[2] / deck.dt) + 1, len(ground.values)) : decimation]
    run_study(folder, ground, [kept], deck.dt * decimation, LAWS)
    rows = evidence(folder / "out")
    columns = ("robust_log_evidence", "log_evidence")
    found = np.array([[float(rows[law][column]) for law in LAWS] for column in columns])
    print(
        f"\n{bridge[0]} / {decimation}: count {rows['linear']['effective_count']}",
        (found - found[:, :1]).round(2).tolist(),
    )
    return found[:, 1:] - found[:, :1]


@pytest.mark.parametrize("bridge", [PAINTER, MELOLAND], ids=["Painter Street", "Meloland"])
def test_the_sampling_rate_does_not_move_the_robust_leads(bridge, tmp_path):
    robust, plain = np.ptp([leads(tmp_path, bridge, each) for each in (1, 2, 4)], axis=0)
    assert robust.max() <= 2 < plain.min()


def test_a_weak_motion_shows_no_yielding(tmp_path):
    assert leads(tmp_path, WEAK)[0].max() <= 3


def test_the_band_from_the_main_shock_covers_the_aftershock(tmp_path):
    leads(tmp_path, PAINTER)
    archive = shared_path("measured/painter_street/1992_after1.zip")
    invoke("predict", tmp_path / "out", archive / AFTER.format(3), "--out", tmp_path / "after")
    rows = [row for row in read_rows(tmp_path / "after/prediction.csv") if row["model"] == "model average"]
    low, high = (
        np.array([float(row[end]) for row in rows if row["output"] == "f0"])
        for end in ("low_with_error", "high_with_error")
    )
    deck = read_record(archive / AFTER.format(7)).values[1 : len(low) + 1]
    energy = np.cumsum(deck**2) / np.sum(deck**2)
    covered = ((low[: len(deck)] < deck) & (deck < high[: len(deck)]))[
        (energy > 0.05) & (energy < 0.95)
    ].mean()
    print(f"covered {covered:.3f}")
    assert 0.8 <= covered <= 0.99


def test_the_frames_muddled_files_get_the_poor_fit_line_and_true_causes(tmp_path):
    ground, *floors = (
        read_record(
            shared_path(f"measured/frame/Bonus_{name}.csv"), channel="Acc_X", units="m/s2", dt=1 / 120
        )
        for name in ("Gro", "1st", "2nd", "3rd")
    )
    count = min(len(each.values) for each in (ground, *floors))
    laws = {
        "linear": {
            "stiffness": {"loguniform": [300, 30000], "per_story": True},
            "damping": {"loguniform": [0.1, 30]},
        }
    }
    first = run_study(
        tmp_path, ground, [each.values[:count] for each in floors], ground.dt, laws
    ).splitlines()[0]
    print(first)
    assert first.startswith("No model fits") and ("swapped" in first or "delay" in first)
    assert "flipped" not in first and "times too" not in first
