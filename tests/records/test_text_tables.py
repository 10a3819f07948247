import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.record_files import DT, SI, TIMES, block, table

from abcsubsim.records import read_table
from abcsubsim.records.units import parse_unit

CLEAN = table()
BARE = table("", " ")
COLUMN = block(SI, ".6f", 1)
GIVEN = {"units": "m/s2", "dt": DT}
THREE = "time (s),drift_1 (mm),Drift 2 [cm],remark\n" + "".join(
    f"{k / 10},{k},{-k},fine\n" for k in range(1, 9)
)


def with_line(text, number, line):
    lines = text.splitlines()
    lines[number - 1 : number] = [] if line is None else [line]
    return "\n".join(lines)


SAVED_OTHERWISE = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.replace("s2", "s²").replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": '"'
    + CLEAN.strip().replace(",", '"|"').replace(".", ",").replace("|", ",").replace("\n", '"\n"')
    + '"',
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Shake table, run 4\n2024 campaign,\nOperator,12\n\n" + CLEAN,
    "empty rows and columns": "," + CLEAN.replace("\n", ",\n,,,\n\n,"),
    "rows end in a separator": "time,acc (m/s2)\n" + table("").replace("\n", ",\n"),
    "headings with spaces above tabs": table("Time[s] Accel[m/s2]", "\t"),
    "upper case": CLEAN.upper(),
    "footer": CLEAN + "End of data\n",
    "row of units": table("time,acc\ns,m/s^2"),
    "row of units, one empty": table("time,acc\n-,(m/s/s)"),
    "units in words": table("Time in s,Acceleration in m/s2"),
    "wide brackets": table("time（s）,acc（m/s2）"),
    "numpy comment": table("# made by savetxt\n# t[s] a[m/s2]", " "),
    "spaces in headings": table("time (s)   base plate 1 (m/s2)", "   "),
    "aligned with tabs": table("time\t\tacc (m/s2)", "\t\t"),
    "units in the title": table("Base motion, units: m/s2\nfrom the lab", " "),
    "milliseconds": table("time (ms),acc (m/s2)", times=1000 * TIMES),
    "time_ms": table("time_ms,acc (m/s2)", times=1000 * TIMES),
    "time last": table("acc (m/s2),time (s)", times=SI, values=TIMES),
    "pandas index": "".join(f"{k - 1 if k else ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "in rows": "time (s)," + ",".join(f"{t:.2f}" for t in TIMES) + "\nacc (m/s2)," + ",".join(map(str, SI)),
    "step in a comment": "# dt = 10 ms\nacc (m/s2)\n" + COLUMN,
    "rate in a title": "Sampling rate: 100 Hz\nacc (m/s2)\n" + COLUMN,
}


@pytest.mark.parametrize("way", SAVED_OTHERWISE)
def test_the_usual_ways_of_saving_give_the_same_record(read, way):
    record = read(SAVED_OTHERWISE[way])
    assert_allclose(record.values, SI, rtol=1e-12)
    assert (record.dt, record.start) == (DT, 0)


WITHOUT_HEADINGS = {
    "time and value": BARE,
    "size line": "43 0.01\n" + BARE,
    "title and size line": "a title\n43 0.0100\n" + COLUMN,
    "count alone": "43\n" + COLUMN,
    "title of two words": "El Centro\n" + BARE,
    "one column": COLUMN,
    "one column of decimal commas": COLUMN.replace(".", ","),
    "one row": block(SI, "12.6f", 100),
    "five a row": block(SI, "15.6E", 5),
    "two a row with a size line": "43 0.01\n" + block(SI, "15.6E", 2),
    "a title of five words": "El Centro 1940 NS record\n" + block(SI, "15.6E", 5),
    "three pairs a row": block(np.column_stack([TIMES, SI]).ravel(), "10.4f", 6),
    "touching": block(SI, "13.6E", 5),
    "fortran": block(SI, "15.6E", 5).replace("E", "D"),
    "sample numbers": table("", " ", times=np.arange(1, 44)),
    "sample numbers and times": "".join(f"{k} {line}\n" for k, line in enumerate(BARE.splitlines())),
}


@pytest.mark.parametrize("way", WITHOUT_HEADINGS)
def test_tables_without_headings(read, refusal, way):
    record = read(WITHOUT_HEADINGS[way], **GIVEN)
    assert_allclose(record.values, SI, rtol=1e-12)
    assert record.dt == DT
    assert "has no units" in refusal(WITHOUT_HEADINGS[way], dt=DT)


REFUSED = {
    "empty": ("\n \n", {}, "is empty"),
    "headings only": ("time,acc\n", {}, "no rows of numbers"),
    "no step": (COLUMN, {"units": "g"}, "no time step"),
    "zero step": (COLUMN, {"units": "g", "dt": 0}, "not possible"),
    "step that is no number": (COLUMN, {"units": "g", "dt": float("nan")}, "not possible"),
    "other step": (CLEAN, {"dt": 0.02}, "step of 0.01 s, but 0.02 s was given"),
    "other step in the size line": ("43 0.02\n" + BARE, {"units": "g"}, "0.02 s stands in the header"),
    "other count": ("50 0.01\n" + BARE, GIVEN, "line 1: the header states 50 samples"),
    "other units": (CLEAN, {"units": "g"}, "is in m/s2, but 'g' was given"),
    "other units in the name": (table("time,acc_gal"), {"units": "g"}, "suggests gal"),
    "other units in the title": ("Units: g\n" + CLEAN, {}, "title says"),
    "other units in their row": (table("time (s),acc (g)\ns,gal"), {}, "row of units says gal"),
    "unknown units": (table("time,acc (furlong)"), {}, "'furlong', which is not a known unit"),
    "unknown units given": (BARE, {"units": "gee"}, "'gee' are not known"),
    "velocity by unit": (table("time,x (cm/s)"), {}, "holds velocity"),
    "velocity by name": (table("time,vel"), {"units": "g"}, "holds velocity"),
    "velocity by title": ("The velocity time history\n" + BARE, {"units": "g"}, "holds velocity"),
    "displacement given": (BARE, {"units": "cm"}, "unit of displacement"),
    "counts": (table("time,acc (counts)"), {"units": "g"}, "raw counts"),
    "text": (with_line(CLEAN, 7, "0.05,O.3"), {}, "line 7: 'O.3' in column 'acceleration'"),
    "text in the first row": (with_line(CLEAN, 2, "0,abc"), {}, "line 2: 'abc'"),
    "text as the first time": (with_line(CLEAN, 2, "TBD,1"), {}, "line 2: 'TBD'"),
    "a broken first row": (with_line(CLEAN, 2, "0,a,b"), {}, "line 2: '0 a b'"),
    "text as the first value": ("acc (g)\nabout 3\n" + COLUMN, {"dt": DT}, "line 2: 'about 3'"),
    "text in the last row": (COLUMN + "0.3x\n", GIVEN, "line 44: '0.3x'"),
    "totals": (CLEAN + "Total,3.5\n", {}, "line 45: 'Total'"),
    "infinite": (with_line(CLEAN, 7, "0.05,1e999"), {}, "line 7: inf cannot"),
    "mark for a gap": (with_line(CLEAN, 7, "0.05,-9999"), {"gaps": True}, "line 7: -9999 looks like"),
    "gap": (with_line(CLEAN, 7, "0.05,"), {}, "line 7: channel 'acceleration' has no value"),
    "lost row": (with_line(CLEAN, 7, None), {}, "line 7: the time column is uneven"),
    "shifted time": (with_line(CLEAN, 7, "0.052,1"), {}, "line 7: the time column is uneven"),
    "repeated time": (with_line(CLEAN, 7, "0.04,1"), {}, "line 7: the time column is uneven"),
    "shifted time, no headings": (with_line(BARE, 7, "0.063 1"), GIVEN, "line 7: the time column is uneven"),
    "falling times": (table("", " ", times=TIMES[::-1]), GIVEN, "must rise"),
    "short row": (with_line(BARE, 7, "0.06"), GIVEN, "line 7: the rows have 2 cells"),
    "cut short": (CLEAN + "0.43", {}, "line 45: the rows have 2 cells"),
    "commas for both": (table(times=TIMES + DT).replace(".", ","), {}, "2 headings"),
    "both decimal marks": (with_line(CLEAN.replace(",", ";"), 7, "0.05;1,5"), {}, "other decimal mark"),
    "thousands or decimals": ("t;a (g)\n0;1,250\n1;2,500\n2;3,125\n", {}, "thousands separator"),
    "one number or two": ("1,25\n2,5\n3,75\n", GIVEN, "one number with a decimal comma, or two"),
    "times with no unit": (table("time,acc (g)", times=10 * np.arange(43)), {}, "rises by 10"),
    "pandas column numbers": (table("0,1", times=TIMES + DT), GIVEN, "numbers of the columns"),
    "two time columns": (
        "t,a (g),time,b (g)\n0,1,0,1\n0.1,2,0.2,1\n",
        {"channel": 1},
        "two different time columns",
    ),
    "missing column": (CLEAN, {"channel": "aceleration"}, "Did you mean 'acceleration'"),
    "name used twice": ("t,a (g),a (g)\n0,1,2\n0.1,2,3\n", {"channel": "a"}, "1 and 2 are all named"),
    "binary": (bytes(range(256)), {}, "binary file"),
    "gzip": (b"\x1f\x8b\x08", {}, "gzip"),
    "wrong encoding": (CLEAN.encode() + b"\xff", {"encoding": "utf-8"}, "not valid utf-8"),
    "unknown encoding": (CLEAN, {"encoding": "klingon"}, "'klingon' is not known"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_faults_are_refused_by_name(refusal, fault):
    content, options, cause = REFUSED[fault]
    assert cause in refusal(content, **options)


def test_columns_by_name_or_number_with_their_own_units(saved):
    measured = read_table(saved(THREE))
    for choice in (2, "drift 2", "DRIFT_2", "Drift 2 (cm)"):
        record = measured.record(choice, quantity="drift")
        assert_allclose(record.values, -0.01 * np.arange(1, 9))
        assert (record.start, record.dt, record.unit) == (0.1, 0.1, "m")
    assert measured.record("drift_1", quantity=None).peak == 0.008


def test_the_only_acceleration_needs_no_choice(read):
    assert read("t,vel (m/s),acc (m/s2),disp (m)\n0,1,2,3\n0.1,4,5,6\n").values.tolist() == [2, 5]


def test_any_quantity_keeps_an_unknown_unit(read):
    record = read(table("time,pressure (kPa)"), quantity=None)
    assert (record.unit, record.quantity) == ("kPa", None)
    assert_allclose(record.values, SI)


@pytest.mark.parametrize("line", ["0.05,", "0.05,NaN", "0.05,#N/A", None])
def test_gaps_keep_the_other_samples_at_their_times(read, line):
    record = read(with_line(CLEAN, 7, line), gaps=True)
    assert_allclose(record.values, np.where(np.arange(43) == 5, np.nan, SI))
    assert "1 of 43 samples, from 0.05 s" in record.notices[0]


def test_an_empty_line_in_a_record_with_no_times_gets_a_notice(read):
    assert "line 7 has no value" in read(with_line(COLUMN, 7, ""), **GIVEN).notices[0]


@pytest.mark.parametrize(
    ("rate", "spec", "count"), [(60, ".3f", 600), (256, ".6g", 30_000), (128, ".4f", 999)]
)
def test_rounded_times_give_the_exact_step(read, rate, spec, count):
    assert read("".join(f"{k / rate:{spec}} {k % 3}\n" for k in range(count)), units="g").dt == 1 / rate


def test_columns_without_times_are_not_mistaken_for_one_record(read, refusal):
    text = block(np.column_stack([SI, -2 * SI]).ravel(), "12.6f", 2)
    assert "--layout" in refusal(text, **GIVEN)
    assert_allclose(read(text, layout="columns", channel=2, **GIVEN).values, -2 * SI)
    assert len(read(text, layout="rows", **GIVEN).values) == 86


def test_full_rows_are_read_as_one_record_with_a_notice(read):
    record = read(block(SI[:40], "12.6f", 5), **GIVEN)
    assert_allclose(record.values, SI[:40])
    assert "5 values a row" in record.notices[0]


def test_options_settle_what_is_ambiguous(read):
    assert read("1,25\n2,5\n3,75\n", decimal="comma", **GIVEN).values.tolist() == [1.25, 2.5, 3.75]
    assert read("1,25\n2,5\n3,75\n", decimal="point", **GIVEN).values.tolist() == [25, 5, 75]
    assert read(table("時間,加速度 (gal)").encode("shift_jis"), encoding="shift_jis").name == "加速度"


@pytest.mark.parametrize(
    "title",
    [
        "Acceleration in gal, sampled at 100 Hz",
        "Ground motion in cm/s2 at intervals of 0.01 sec",
        "All values are given in Gal\nTime increment: 10 ms",
        "Nowhere 2000 NS (gal)\n100 samples per second",
        "# Accelerations, GAL\n# Sample rate: 100",
        "Unidades: gal\nSampling period (s) 0.01",
        "Acceleration in gal, velocity in cm/s\nPeak acceleration in g: 1.5\ndt=0.01\nacc",
        "// Update Rate: 100.0Hz\nacceleration gal",
        "dt = 0.01\nBase acceleration in gal at the north pier",
    ],
)
def test_units_and_steps_in_words(read, refusal, title):
    text = f"{title}\n{block(100 * SI, '.4f', 1)}"
    assert_allclose(read(text).values, SI)
    assert read(text).dt == DT
    assert "but 'g' was given" in refusal(text, units="g")
    assert "but 0.02 s was given" in refusal(text, dt=0.02)


@pytest.mark.parametrize(
    "title",
    [
        "PGA = 340 gal\nLow-pass filter at 25 Hz",
        "Sensor range (g): 2\nShaken at 2 Hz",
        "Converted from values in g\nRecorded at 200 Hz and decimated",
        "Record in N direction\nDuration 20 s",
    ],
)
def test_words_about_something_else_state_nothing(refusal, title):
    assert "has no units" in refusal(f"{title}\n{COLUMN}", dt=DT)
    assert "states no time step" in refusal(f"{title}\n{COLUMN}", units="m/s2")


def test_a_sentence_with_as_many_words_as_there_are_columns(refusal):
    text = "Acceleration in g\n" + block(np.column_stack([TIMES, SI, SI]).ravel(), "10.4f", 3)
    assert "is in g, but 'm/s2' was given" in refusal(text, channel=1, units="m/s2")


def test_of_two_units_in_a_header_the_user_names_one(read, refusal):
    text = f"Units: g\nUnits: gal\n{BARE}"
    assert "has no units" in refusal(text)
    assert "speaks of g and gal" in refusal(text, units="m/s2")
    assert_allclose(read(text, units="gal").values, SI / 100)


@pytest.mark.parametrize("odd", ["", "NaN", "1_0", "1,2"])
def test_an_odd_cell_deep_in_a_long_table_keeps_its_line(read, refusal, odd):
    count = np.arange(32_000)
    text = with_line(table(times=count / 100, values=count % 7), 31_002, f"310,{odd}")
    assert "line 31002:" in refusal(text)
    if odd in ("", "NaN"):
        assert_allclose(read(text, gaps=True).values, np.where(count == 31_000, np.nan, count % 7))


@pytest.mark.parametrize(
    ("spelled", "size"),
    [("G", 9.80665), ("mg", 0.00980665), ("Gal", 0.01), ("cm/sec/sec", 0.01), ("m s-2", 1), ("m·s⁻²", 1)]
    + [
        ("M/S**2", 1),
        ("in/sec^2", 0.0254),
        ("µm", 1e-6),
        ("inches", 0.0254),
        ("ms", 1e-3),
        ("kips", 4448.2216),
        ("Newtons", 1),
        ("MN", 1e6),
        ("mN", 1e-3),
        ("Nm", 1),
        ("N/mm²", 1e6),
        ("ksi", 6894757.3),
        ("µε", 1e-6),
    ],
)
def test_spellings_of_units(spelled, size):
    assert parse_unit(spelled).to_si == pytest.approx(size)
