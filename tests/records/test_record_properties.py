import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import laboratory_files as lab
from support import record_files as files

from abcsubsim.errors import InputError
from abcsubsim.records import read_table, write_table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(
    max_examples=int(os.environ.get("ABCSUBSIM_EXAMPLES", "40")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
VARIABLES = {"t": files.TIMES, "acc": files.SI, "units": "g"}
WHOLE_FILES = {
    **{name: text.encode() for name, text in files.AGENCY_FILES.items()},
    "csv": ("# label: x\nA title, dt = 0.01\n" + files.table()).encode(),
    "semicolons": files.table().replace(",", ";").replace(".", ",").encode(),
    "size line": ("43 0.01\n" + files.table("", " ")).encode(),
    "several a row": files.block(files.SI, "14.6E", 5).encode(),
    "xlsx": files.workbook(),
    "mat 4": files.matlab(VARIABLES, format="4"),
    "mat 6": files.matlab({"s": VARIABLES}),
    "mat 7": files.matlab(VARIABLES, do_compression=True),
    "mat 7.3": files.matlab_7_3(VARIABLES),
    **{name: content for name, (content, _) in lab.whole_files().items()},
}
SLOW = set(lab.whole_files()) - {"labview in segments", "tdms", "dates", "json"}
SCRAPS = [
    b"",
    b"\n",
    b" ",
    b",",
    b";",
    b"\t",
    b'"',
    b"#",
    b"(",
    b"-",
    b".",
    b"0",
    b"9" * 12,
    b"E+308",
    b"e999",
    b"nan",
]
values = st.floats(-1e30, 1e30)


@seeded
@given(
    rows=st.lists(st.tuples(values, values | st.just(np.nan)), min_size=2, max_size=40),
    dt=st.integers(1, 5000).map(lambda rate: 1 / rate) | st.integers(1, 9999).map(lambda k: k / 1e4),
    first=st.integers(0, 3),
    name=st.text('abxyz_=+@,;"#é層 1', min_size=1, max_size=8).map(
        lambda text: " ".join(f"{text}_x".split())
    ),
    label=st.sampled_from(["", "stand-in", 'dt = 3, "units: g"']),
)
def test_a_table_written_and_read_back_is_unchanged(tmp_path, rows, dt, first, name, label):
    ground, drift = np.array([*rows, (1.0, 2.0), (0.0, 0.0)]).T
    columns = {"ground (m/s2)": ground, f"{name} (m)": drift}
    write_table(tmp_path / "t.csv", columns, dt=dt, start=first * dt, label=label)
    table = read_table(tmp_path / "t.csv")
    record = table.record(name, quantity="displacement", gaps=True)
    assert_array_equal(table.record("ground").values, ground)
    assert_array_equal(record.values, drift)
    assert (record.dt, record.name, record.label) == (dt, name, label)
    assert record.start == pytest.approx(first * dt, rel=1e-14)


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=[pytest.mark.slow] * (k in SLOW)) for k in WHOLE_FILES]
)
@seeded
@given(data=st.data())
def test_a_damaged_file_gives_a_record_or_a_clear_error(saved, kind, data):
    content = WHOLE_FILES[kind]
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        lost = data.draw(st.sampled_from([0, 1, 1, 4, 80, len(content)]))
        scrap = data.draw(st.sampled_from(SCRAPS) | st.binary(min_size=min(lost, 4), max_size=4))
        content = content[:at] + scrap + content[at + lost :]
    try:
        record = read_table(saved(content)).record(1, quantity=None, dt=files.DT)
    except InputError as error:
        assert "motion.dat" in str(error)
        assert str(error).isprintable()
    else:
        assert np.isfinite(record.values).all()
        assert record.dt == pytest.approx(files.DT, rel=1e-3)


def test_a_heading_cannot_become_a_formula(tmp_path):
    write_table(tmp_path / "t.csv", {"=1+1 (m)": np.zeros(2)}, dt=0.1)
    assert (tmp_path / "t.csv").read_text().startswith("time (s), =1+1")
