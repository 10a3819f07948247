"""`init --ground --response`: a study of the user's own records."""

import numpy as np
import pytest
from support.event_studies import drift, waves
from support.record_files import workbook
from support.runs import invoke
from support.study_files import write_columns

from abcsubsim.study.loading import load_study

TIMES = 0.01 * np.arange(3000)
MODES = {2.0: (0.7, 1.2), 5.5: (0.3, -0.2)}


def write_records(folder, names=("first.csv", "roof.csv"), late=0):
    """Two floors with the modes above, quiet for the first 8 s. The roof's sensor is late, and not zeroed."""
    ground = np.convolve(np.random.default_rng(1).normal(0, 1, len(TIMES)), np.hanning(7), "same")
    ground *= np.exp(-(((TIMES - 16) / 3.5) ** 4))
    floors = np.tile(ground, (2, 1))
    for hertz, shape in MODES.items():
        turning = 2 * np.pi * hertz
        modal = drift(ground, turning**2, 0.06 * turning, TIMES)
        floors += np.outer(shape, np.gradient(np.gradient(modal, 0.01), 0.01))
    floors[1] = np.roll(floors[1], late) + 0.5
    files = zip(("ground.csv", *names), (ground, *floors), strict=True)
    return [write_columns(folder / name, {"time (s)": TIMES, "a (m/s2)": values}) for name, values in files]


def test_the_priors_hold_the_truth_and_say_where_they_came_from(tmp_path):
    ground, *floors = write_records(tmp_path, late=9)
    said = invoke("init", tmp_path / "new", "--ground", ground, "--response", *floors).output
    found = [float(each) for each in said.partition("frequencies: ")[2].partition(" Hz")[0].split(",")]
    np.testing.assert_allclose(found, list(MODES), rtol=0.02)
    study = load_study(tmp_path / "new/study.yaml")
    assert list(study.models) == ["linear", "bilinear", "modal"]
    priors = study.models["modal"].model.priors
    for name, truth in {"frequency_1": 2.0, "frequency_2": 5.5}.items():
        assert priors[name].bounds[0] < truth / 1.5 and truth * 1.5 < priors[name].bounds[1]
    assert np.mean(priors["delay_roof"].bounds) == pytest.approx(0.09, abs=0.006)
    assert np.mean(priors["delay_first"].bounds) == pytest.approx(0, abs=0.006)
    assert [bool(channel.offset) for channel in study.observations.channels] == [False, True]
    assert 8 < study.observations.times[-1] < 20
    text = (tmp_path / "new/study.yaml").read_text()
    assert "file: ../ground.csv" in text and "would give 2 Hz" in text


@pytest.mark.slow
def test_several_grounds_are_supports_and_odd_names_stay_text(tmp_path):
    ground, *floors = write_records(tmp_path, ("a: b #1.csv", "null.csv"))
    other = write_columns(
        tmp_path / "it's {east}.csv", {"time (s)": TIMES, "a (m/s2)": waves(1, 0.01)(TIMES)}
    )
    invoke("init", tmp_path, "--response", *floors, f"--ground={ground}", other)
    event = load_study(tmp_path / "study.yaml").observations
    assert event.loading.supports == ("ground", "it's {east}")
    assert [channel.name for channel in event.channels] == ["a: b #1", "null"]


def test_one_file_may_hold_the_ground_and_then_the_floors(tmp_path):
    series = (np.loadtxt(path, delimiter=",", skiprows=1)[:, 1] for path in write_records(tmp_path))
    columns = dict(zip(("table (m/s2)", "low (m/s2)", "top (m/s2)"), series, strict=True))
    path = write_columns(tmp_path / "all.csv", {"time (s)": TIMES} | columns)
    assert "all.csv, column table" in invoke("init", tmp_path, "--ground", path, "--response", path).output
    assert [each.name for each in load_study(tmp_path / "study.yaml").observations.channels] == ["low", "top"]


def test_files_without_units_or_times_take_them_from_the_options(tmp_path):
    bare = []
    for path in write_records(tmp_path)[:2]:
        np.savetxt(path.with_suffix(".txt"), np.loadtxt(path, delimiter=",", skiprows=1)[:, 1])
        bare.append(path.with_suffix(".txt"))
    command = ("init", tmp_path / "new", "--ground", bare[0], "--response", bare[1])
    assert "--dt" in invoke(*command, status=2).output and not (tmp_path / "new").exists()
    invoke(*command, "--units", "g", "--dt", 0.01)
    assert load_study(tmp_path / "new/study.yaml").observations.ground_dt == 0.01


def test_what_cannot_be_drafted_is_refused_and_nothing_is_overwritten(tmp_path):
    ground, first, _ = write_records(tmp_path)
    assert "give --response" in invoke("init", tmp_path, "--ground", ground, status=2).output
    for name, times, values, words in (
        ("dead.csv", TIMES, 0 * TIMES, "not all alike"),
        ("later.csv", TIMES + 100, np.sin(TIMES), "hardly overlap"),
    ):
        path = write_columns(tmp_path / name, {"time (s)": times, "a (m/s2)": values})
        assert words in invoke("init", tmp_path, "--ground", ground, "--response", path, status=2).output
    assert (
        "is also given as the ground"
        in invoke("init", tmp_path, "--ground", ground, "--response", ground, status=2).output
    )
    (tmp_path / "study.yaml").write_text("mine")
    invoke("init", tmp_path, "--ground", ground, "--response", first, status=2)
    assert (tmp_path / "study.yaml").read_text() == "mine"


def series_of(paths):
    return [np.loadtxt(path, delimiter=",", skiprows=1)[:, 1] for path in paths]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("unit", ["m/s2", "m"])
def test_a_reversed_sensor_gets_a_factor_and_no_delay(tmp_path, unit, sign):
    ground, _, roof = write_records(tmp_path)
    motion, moved = series_of([ground, roof])
    moved = moved if unit == "m/s2" else drift(motion, 160, 0.8, TIMES)
    write_columns(roof, {"time (s)": TIMES, f"a ({unit})": sign * moved})
    said = invoke("init", tmp_path, "--ground", ground, "--response", roof).output
    assert ("factor: -1" in said) == ("factor: -1" in (tmp_path / "study.yaml").read_text()) == (sign < 0)
    study = load_study(tmp_path / "study.yaml")
    assert np.mean(study.models["modal"].model.priors["delay_roof"].bounds) == pytest.approx(0, abs=0.011)
    values = study.observations.values
    assert values.argmax() - values.argmin() == moved.argmax() - moved.argmin()


def test_the_ground_and_the_floors_are_known_by_their_names(tmp_path):
    ground, first, roof = series_of(write_records(tmp_path))
    columns = {"time (s)": TIMES, "roof (m/s2)": roof, "floor_1 (m/s2)": first, "ground (m/s2)": ground}
    path = write_columns(tmp_path / "all.csv", columns)
    for name, file in {"same": path, "other": tmp_path / "ground.csv"}.items():
        said = invoke("init", tmp_path / name, "--ground", file, "--response", path).output
        assert f"story 1: {path}, column floor_1" in said and f"story 2: {path}, column roof" in said
        assert "story 3" not in said and ("column ground" in said) == (file == path)
    command = ("init", tmp_path / "one", "--ground", path, "--response", path, "--response-column", "roof")
    assert f"story 1: {path}, column roof" in invoke(*command).output


def test_the_reading_options_enter_the_study_and_units_go_where_they_lack(tmp_path):
    ground, _, roof = write_records(tmp_path)
    rows = [["time (s)", "acc"], *zip(TIMES, 100 * series_of([roof])[0], strict=True)]
    (book := tmp_path / "roof.xlsx").write_bytes(workbook(trial=rows[:30], test=rows))
    command = ("init", tmp_path / "new", "--ground", ground, "--response")
    assert "is in m/s2, but 'gal' was given" in invoke(*command, roof, "--units", "gal", status=2).output
    assert "units gal" in invoke(*command, book, "--sheet", "test", "--units", "gal").output
    values = load_study(tmp_path / "new/study.yaml").observations.values
    assert np.ptp(values) == pytest.approx(np.ptp(series_of([roof])[0]))
