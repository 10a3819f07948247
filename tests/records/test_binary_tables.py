import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.record_files import DT, SI, TIMES, matlab, matlab_7_3, workbook

ROWS = [["time (s)", "acc (m/s2)"], *zip(TIMES, SI, strict=True)]
PAIRS = np.column_stack([TIMES, SI])
MATLAB_WRITERS = {
    "4": lambda variables: matlab(variables, format="4"),
    "6": matlab,
    "7": lambda variables: matlab(variables, do_compression=True),
    "7.3": matlab_7_3,
}


@pytest.mark.parametrize(
    "sheets",
    [
        {"data": ROWS},
        {"data": [["Run", 4], [], *([None, *row] for row in ROWS)]},
        {
            "data": [
                ROWS[0],
                *([f"{t:.2f}".replace(".", ","), f"{a:.4f}".replace(".", ",")] for t, a in PAIRS),
            ]
        },
        {"notes": [["Made in", 2024]], "data": ROWS, "empty": []},
    ],
    ids=["plain", "title and margin", "numbers as text", "other sheets"],
)
def test_workbooks(read, sheets):
    record = read(workbook(**sheets))
    assert_allclose(record.values, SI)
    assert record.dt == DT


def test_the_user_chooses_between_sheets(read, refusal):
    book = workbook(north=ROWS, east=[ROWS[0], *zip(TIMES, 2 * SI, strict=True)])
    assert "'north', 'east'" in refusal(book)
    assert "no sheet 'up'" in refusal(book, sheet="up")
    assert_allclose(read(book, sheet="East").values, 2 * SI)


def test_faults_in_workbooks(refusal):
    assert "row 4: 'True'" in refusal(workbook(data=[*ROWS[:3], [0.02, True], *ROWS[4:]]))
    assert "formulas" in refusal(workbook(data=[["=1+1", "=2+2"]] * 3))
    assert "damaged" in refusal(workbook()[:-100])


@pytest.mark.parametrize("version", MATLAB_WRITERS)
@pytest.mark.parametrize(
    "variables",
    [
        {"e": PAIRS},
        {"e": PAIRS.T},
        {"e": np.vstack([PAIRS, [1000, 0]]).T},
        {"acc": SI, "t": TIMES[:, None], "mass": 3.0},
        {"acc": SI, "dt": DT},
        {"acc": SI, "Fs": 100.0},
    ],
    ids=["N by 2", "2 by N", "padded", "vectors", "step", "rate"],
)
def test_matlab_files(read, version, variables):
    record = read(MATLAB_WRITERS[version](variables), units="m/s2")
    assert_array_equal(record.values, SI)
    assert record.dt == DT


@pytest.mark.parametrize("version", MATLAB_WRITERS)
def test_units_in_a_matlab_variable(read, version):
    assert_allclose(read(MATLAB_WRITERS[version]({"e": PAIRS, "units": "cm/s2"})).values, SI / 100)


def test_matlab_structs_and_matrices_of_channels(read):
    signals = {"values": np.column_stack([SI, 2 * SI]), "label": "x", "other": np.array([1, "a"], object)}
    saved = matlab({"out": {"time": TIMES.astype("f4"), "signals": signals}})
    record = read(saved, channel="out.signals.values_2", units="m/s2")
    assert_array_equal(record.values, 2 * SI)
    assert record.dt == DT


def test_padding_gets_a_notice_but_a_late_sample_is_no_padding(read, refusal):
    assert "padding" in read(matlab({"e": np.vstack([PAIRS, [1000, 0]])}), units="g").notices[0]
    assert "uneven" in refusal(matlab({"e": np.vstack([PAIRS, [1000, 5]])}), units="g")


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"a": SI, "b": SI, "dt": DT}, "Choose one of: 1 'a', 2 'b'"),
        ({"a": SI, "t": TIMES[1:]}, "43 values, but the times have 42"),
        ({"a": SI, "dt": DT, "fs": 50}, "time steps from 0.01 to 0.02"),
        ({"velocity": SI, "dt": DT}, "holds velocity"),
        ({"a": SI * 1j}, "no vector or matrix of real numbers"),
    ],
)
def test_faults_in_matlab_files(refusal, variables, cause):
    assert cause in refusal(matlab(variables), units="g")
