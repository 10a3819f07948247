import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import laboratory_files as lab
from support.record_files import SI, TIMES, block, matlab, table

from abcsubsim.errors import InputError
from abcsubsim.records import read_columns

# A push-over: its displacement rises just as times do.
PAIRS = np.column_stack([TIMES, SI])


@pytest.mark.parametrize(
    "content",
    [
        table("", "\t"),
        table("u,f"),
        block(PAIRS.T.ravel(), "12.6f", 43),
        matlab({"test": PAIRS}),
        lab.npy(PAIRS.T),
        lab.as_json({"test": {"u": TIMES, "f": SI}}),
        "time,u,f\n" + "".join(f"{k**2},{u},{f}\n" for k, (u, f) in enumerate(PAIRS)),
        "step,u,f\n" + "".join(f"{k},{u},{f}\n" for k, (u, f) in enumerate(PAIRS)),
    ],
    ids=["bare", "named", "rows", "MATLAB", "npy", "JSON", "uneven times", "counted"],
)
def test_no_column_is_the_time_but_by_its_name(saved, content):
    found = read_columns(saved(content))
    assert_allclose([found.column(k + 1).values for k in range(len(found.channels))], PAIRS.T)
    assert (found.column(1).unit, found.column(1).to_si) == ("", None)


def test_names_units_and_lines(saved):
    found = read_columns(saved("Force ,Slip,Strain\nkip,in,%\n1,2,3\n\n4,,6\n7,8,9\n"))
    assert found.quantities == ["force", "displacement", "strain"]
    slip = found.column(quantity="displacement")
    assert_allclose(slip.values, [2, np.nan, 8])
    assert (slip.name, slip.number, slip.unit, slip.to_si, slip.si_unit) == ("Slip", 2, "in", 0.0254, "m")
    assert slip.lines.tolist() == [3, 5, 6]
    assert found.column("strain").to_si == 0.01
    with pytest.raises(InputError, match="is in kip, but 'kN' was given"):
        found.column(1, units="kN")
    with pytest.raises(InputError, match="holds force"):
        found.column(1, quantity="displacement")


def test_first_rows_that_are_no_numbers_do_not_pass_for_headings(saved):
    with pytest.raises(InputError, match="line 2: '0.5-'"):
        read_columns(saved("u,f\n0.5-,1.5-\n1.0,2.0\n2.0,3.0\n")).column(1)


def test_one_row_is_one_column_and_takes_the_users_units(saved):
    column = read_columns(saved(block(SI, "12.6f", 43))).column(units="MPa")
    assert_allclose(column.values, SI)
    assert (column.quantity, column.to_si) == ("stress", 1e6)
