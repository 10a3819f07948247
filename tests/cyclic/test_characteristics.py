"""The envelope, its yield point and the cycles' figures, against closed forms and published values."""

import numpy as np
import pytest
from support.cyclic_tests import bilinear_forces, through, write_test
from support.runs import invoke, read_rows
from support.shared import shared_path

from abcsubsim.cyclic.characteristics import (
    characteristics,
    cycles,
    envelope,
    read_tables,
    tables_of,
    texts_of,
)

# Peak forces and ultimate displacements in the database of Vanin and others, positive and negative.
WALLS = {
    "FD_CS01_Magenes2010": ((85.6, 94.3), (10.2, 9.5)),
    "FD_CT01_Magenes2010": ((233.4, 223.8), (11.5, 9.2)),
    "FD_test3_Krzan2015": ((85.7, 90.8), (25.1, 24.9)),
    "FD_RS2_Rezaie2020": ((66.7, 61.9), (3.7, 2.9)),
}


def figures(x, f, sign=1):
    return characteristics(*envelope(x, f, sign))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("peaks", [(1, -1, 3, -3, 6, -6, 10, -10, 0), (5, -5, 10, -10, 0), (-10, 10, 0)])
def test_an_elastoplastic_spring_is_its_own_equivalent(peaks, sign):
    x = through(peaks, step=0.05)
    found = figures(x, bilinear_forces(x, ratio=0), sign)
    assert found[2:] == pytest.approx((40, 2, 10, 5, 20, False)) and found.peak_force == 40


def test_being_forced_just_past_zero_is_no_excursion():
    x = through((10, -0.5, 10, -8, 0), step=0.05)
    assert figures(x, bilinear_forces(x, ratio=0), -1)[2:5] == pytest.approx((40, 2, 8))


def test_a_hardening_spring_has_the_yield_force_of_equal_area():
    x = through(step=0.05)
    found, area = figures(x, bilinear_forces(x, ratio=0.05)), 40 + 8 * 44
    assert found.peak_force == pytest.approx(48) and found.peak_displacement == pytest.approx(10)
    assert found.yield_force == pytest.approx(20 * (10 - np.sqrt(100 - area / 10)))


@pytest.mark.parametrize("peaks", [(12,), (2, -2, 4, -4, 6, -6, 8, -8, 10, -10, 12, -12, 0)])
def test_a_softening_spring_fails_at_four_fifths_of_its_peak(peaks):
    x = through(peaks, step=0.05)
    found = figures(x, np.sign(x) * np.interp(np.abs(x), [0, 2, 4, 12], [0, 40, 50, 10]))
    assert (found.peak_displacement, found.ultimate_displacement, found.failed) == pytest.approx((4, 6, True))
    assert found.yield_force == pytest.approx(20 * (6 - np.sqrt(36 - (40 + 90 + 90) / 10)))


def test_slack_counts_in_the_stiffness_and_a_curve_with_no_equivalent_gets_the_standards_share():
    x = through((10,), step=0.01)
    found = figures(x, x**4)
    assert found.elastic_stiffness == pytest.approx(4000 / 4000**0.25, rel=1e-4)
    steep = figures(x, np.interp(x, [0, 9, 9.1, 10], [0, 40, 100, 100]))
    assert steep.yield_force == pytest.approx(85)


def test_the_cycles_of_an_elastoplastic_spring():
    x = through((5, -5, 5, -5, 8, -8, 8, -8), step=0.3)
    _, second, _, last = cycles(x, bilinear_forces(x, ratio=0))
    assert second[1:6] == pytest.approx((5, 40, -5, -40, 4 * 40 * 3), rel=2e-3)
    assert second[7:] == pytest.approx((8, 0, 2 / np.pi * (1 - 2 / 5)), rel=2e-3)
    assert np.isnan(last.equivalent_damping)


def test_strength_loss_is_against_the_first_cycle_of_an_amplitude():
    x = through((5, -5, 5, -5, 5, -5, 8, -8, 8, -8, 0))
    cycle = np.cumsum((x > 0) & (np.roll(x, 1) <= 0)).clip(1) - 1
    found = [each.strength_loss for each in cycles(x, x * np.array([1, 0.9, 0.8, 0.7, 0.35])[cycle])]
    assert found == pytest.approx([0, 0.1, 0.2, 0, 0.5])


def test_the_peak_is_the_greatest_force_even_in_a_repeated_cycle():
    x = through((5, -5, 5, -5, 0))
    (row, _), *_ = tables_of(
        "a", x, bilinear_forces(x, ratio=0) * np.linspace(1, 2, len(x)), ("", "")
    ).values()
    assert row["peak_force"] == pytest.approx(40 * (1 + 100 / 160)) and row["yield_force"] < 45


def test_a_test_to_one_side_has_one_direction_and_its_tables_read_back():
    x = through((3, 0, 6, 0))
    tables = tables_of("a, b", x, bilinear_forces(x), ("mm", "kN"))
    assert [row["direction"] for row in tables["characteristics.csv"]] == ["positive"]
    assert read_tables(texts_of(tables)) == {tables["characteristics.csv"][0]["test"]: tables}


def test_a_preview_gives_them_in_the_tests_units_without_a_fit(tmp_path):
    x = through()
    invoke(
        "fit", write_test(tmp_path / "a.csv", x, bilinear_forces(x, ratio=0)), "--preview", "--out", tmp_path
    )
    rows = read_rows(tmp_path / "characteristics.csv")
    assert [float(row["yield_displacement"]) for row in rows] == pytest.approx([2, 2])
    assert len(read_rows(tmp_path / "cycles.csv")) == 4 and not (tmp_path / "runs").exists()
    assert (tmp_path / "characteristics.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_the_walls_give_their_published_figures(tmp_path):
    invoke(
        "fit", *(shared_path(f"cyclic/masonry/{name}.csv") for name in WALLS), "--preview", "--out", tmp_path
    )
    rows = read_rows(tmp_path / "characteristics.csv")
    for name, (forces, displacements) in WALLS.items():
        own = [row for row in rows if row["test"] == name]
        assert [float(row["peak_force"]) for row in own] == pytest.approx(forces, rel=0.02)
        assert [float(row["ultimate_displacement"]) for row in own] == pytest.approx(displacements, rel=0.15)
