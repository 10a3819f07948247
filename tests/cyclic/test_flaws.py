"""No odd row changes a result in silence."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import flawed_tests
from support.cyclic_tests import bilinear_forces, noisy, through, write_test
from support.flawed_tests import FLAWS, clean_test, quick_fit
from support.runs import invoke, read_rows

from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.planning import read_path
from abcsubsim.cyclic.raw_rows import RawRows
from abcsubsim.cyclic.screening.rows import listing, parse_rows
from abcsubsim.cyclic.screening.screen import as_chosen
from abcsubsim.errors import InputError

CASES = Path(__file__).parent / "cases"
TRUTH = (100, 20, 0.05)
# With the words that name the rows. The intact rows of `fracture` cross the force axis at 100, so Fy is 103.
FITTED = {
    "maxmin": (TRUTH, "label.* rows 411 to 412"),
    "zero_pad": (TRUTH, "rows 471 to 520 are padding"),
    "dropout": (TRUTH, "dropout in rows 247 to 261"),
    "force_gap": (TRUTH, "no force in rows 235 to 284"),
    "onesided_offset": (TRUTH, "force offset of 19.64 kN"),
    "fracture": ((100 / 0.97, 100, 0.03), "fractures.* ends at row 251"),
}
ALL = ((None, None),)


def path_of(file, rows=()):
    return read_path(file, Choices(rows=rows))[1]


def is_close(found, truth):
    return np.allclose(found[:2], truth[:2], rtol=0.03, atol=0) and abs(found[2] - truth[2]) < 0.01


def fit(file, out, *options, status=0):
    return invoke("fit", file, "--out", out, "--cores", 1, *options, status=status).output


@pytest.mark.parametrize("case", FITTED)
def test_a_flaw_is_left_out_by_name(case):
    path, (truth, words) = path_of(CASES / f"{case}.csv"), FITTED[case]
    assert is_close(quick_fit(path), truth)
    assert re.search(words, " ".join(path.notices))


@pytest.mark.parametrize("case", ["maxmin", "zero_pad", "dropout", "fracture"])
def test_rows_keeps_a_flaw_and_says_so(case):
    def worst_miss(path):
        return np.nanmax(np.abs(flawed_tests.bilinear(path.displacements, *FITTED[case][0]) - path.forces))

    path, clean = path_of(CASES / f"{case}.csv", ALL), path_of(CASES / f"{case}.csv")
    if case == "maxmin":  # Its two summary rows lie on the loops.
        assert len(path.rows[0]) == len(clean.rows[0]) + 2
    else:
        assert worst_miss(path) > 5 * worst_miss(clean)
    assert "Only --rows keeps rows" in " ".join(path.notices)


def test_a_missing_force_keeps_its_displacement_and_is_not_made_up():
    path = path_of(CASES / "force_gap.csv")
    assert path.displacements.max() == pytest.approx(25, abs=0.05)
    assert np.isnan(path.forces[path.displacements > 16]).all()


def test_a_force_that_is_logged_half_as_often_is_fitted_throughout(tmp_path):
    x = through(step=0.05)
    forces = np.where(np.arange(len(x)) % 2, np.nan, noisy(bilinear_forces(x), 0.01))
    path = path_of(write_test(tmp_path / "t.csv", x, forces))
    assert is_close(quick_fit(path), (40, 20, 0.05)) and np.sum(~np.isnan(path.forces)) > 680


@pytest.mark.parametrize(
    ("case", "words"), [("joined", "row 141 .* two tests.* --rows :140"), ("sorted_cloud", "cloud of points")]
)
def test_a_refusal_names_its_cause_and_rows_overrides_it(case, words):
    with pytest.raises(InputError, match=words):
        path_of(CASES / f"{case}.csv")
    assert "Only --rows lets this be fitted" in " ".join(path_of(CASES / f"{case}.csv", ALL).notices)


@pytest.mark.parametrize("rows", [":140", "141:"])
def test_each_of_two_joined_tests_can_be_fitted(rows):
    path = path_of(CASES / "joined.csv", parse_rows(rows))
    assert is_close(quick_fit(path), TRUTH) and "Only --rows" not in " ".join(path.notices)


def test_nothing_is_fitted_between_two_spans_of_rows(tmp_path):
    push = np.linspace(0, 10, 201)
    path = path_of(write_test(tmp_path / "t.csv", push, bilinear_forces(push)), parse_rows(":82,142:"))
    fitted = path.displacements[~np.isnan(path.forces)]
    assert not np.any((fitted > 4.01) & (fitted < 6.99)) and fitted.max() == 10


def test_a_row_that_is_logged_at_collapse_changes_nothing(tmp_path):
    (tmp_path / "t.csv").write_text("".join((CASES / "last_row.csv").read_text().splitlines(True)[:-1]))
    flawed, intact = path_of(CASES / "last_row.csv"), path_of(tmp_path / "t.csv")
    np.testing.assert_array_equal(
        [flawed.displacements, flawed.forces], [intact.displacements, intact.forces]
    )
    assert "row 350 left out" in " ".join(flawed.notices)


def test_a_test_is_fitted_up_to_where_its_gauge_comes_off():
    path = path_of(CASES / "extensometer_off.csv")
    assert (path.displacements[-1], path.forces[-1]) == (0.125, 535)
    assert re.search("gauge comes off.* ends at row 121", path.notices[0])


@pytest.mark.parametrize("loss", [0.1, 0.3])
def test_a_gradual_loss_of_strength_stays(tmp_path, loss):
    x = through([sign * peak for peak in (2, 4, 6, 8, 10, 12, 14, 16, 18) for sign in (1, -1)], 0.1)
    forces = bilinear_forces(x) * (1 - loss) ** np.linspace(0, 3, len(x)) ** 2
    path = path_of(write_test(tmp_path / "t.csv", x, noisy(forces, 0.01)))
    assert path.notices == () and path.displacements[-1] == -18


def test_softening_is_no_flaw_and_gets_no_false_cause(tmp_path):
    said = fit(CASES / "softening.csv", tmp_path, "--laws", "bilinear")
    assert "No model fits" in said and "take Steel01" not in said
    assert not re.search("sign|delay|offset|left out", said)


@pytest.mark.parametrize("heading", ["", "b,a"])
def test_flaws_do_not_turn_a_bare_test_round(tmp_path, heading):
    x = through(step=0.1)
    forces = -noisy(bilinear_forces(x), 0.01)
    x[200:230], forces[700] = -1e10, 5e3
    path = path_of(write_test(tmp_path / "t.csv", forces, x, heading=heading))
    assert is_close(quick_fit(path), (40, 20, 0.05))


def test_chosen_rows_that_are_all_blank_add_no_point_to_the_start():
    x, numbers = np.append([np.nan] * 2, np.arange(40.0)), np.arange(1, 43)
    chosen = as_chosen(x, 2 * x, numbers, np.arange(0), ((None, 2), (5, None)))
    np.testing.assert_array_equal(chosen.path()[0], x[4:])


def outcome(flaw, seed, folder, rows=()):
    random = np.random.default_rng([seed, *flaw.__name__.encode()])
    test = clean_test(random)
    flaw(test, random)
    try:
        path = path_of(test.write(folder / "t.csv"), rows)
    except InputError as error:
        return "refused" if FLAWS[flaw] and re.search(FLAWS[flaw], str(error)) else "wrong"
    return "fitted" if np.allclose(quick_fit(path)[:2], test.truth[:2], rtol=0.03, atol=0) else "wrong"


@pytest.mark.parametrize("flaw", FLAWS, ids=lambda flaw: flaw.__name__)
def test_a_random_flaw_moves_no_result_or_is_refused_by_its_cause(flaw, tmp_path):
    assert [seed for seed in range(8) if outcome(flaw, seed, tmp_path) == "wrong"] == []


def test_without_the_screening_such_flaws_do_move_results(tmp_path):
    flaws = (flawed_tests.sentinel, flawed_tests.summary, flawed_tests.fracture, flawed_tests.joined)
    assert sum(outcome(flaw, seed, tmp_path, ALL) == "wrong" for flaw in flaws for seed in range(4)) >= 8


def test_a_random_clean_test_loses_no_row(tmp_path):
    for seed in range(20):
        test = clean_test(np.random.default_rng(seed))
        assert read_path(test.write(tmp_path / "t.csv"), Choices())[0].raw.used.all()


@pytest.mark.slow
def test_few_of_many_random_flaws_get_through(tmp_path):
    """Some cannot be told from a specimen's own behaviour: a short dropout of the force looks like a slip."""
    found = {flaw.__name__: [outcome(flaw, seed, tmp_path) for seed in range(8, 208)] for flaw in FLAWS}
    wrong = {name: each.count("wrong") for name, each in found.items()}
    print(f"\nwrong: {wrong}; refused: {sum(each.count('refused') for each in found.values())}")
    assert sum(wrong.values()) <= 0.02 * 200 * len(FLAWS)


@pytest.mark.slow
@pytest.mark.parametrize("case", FITTED)
def test_fit_gives_the_truth(case, tmp_path):
    said = fit(CASES / f"{case}.csv", tmp_path, "--laws", "bilinear")
    arguments = json.loads((tmp_path / "materials.json").read_text())["bilinear"]["arguments"]
    assert is_close(arguments, FITTED[case][0]) and re.search(FITTED[case][1], said)


@pytest.mark.slow
def test_a_last_row_does_not_move_the_peak(tmp_path):
    fit(CASES / "last_row.csv", tmp_path, "--laws", "pinching")
    means = {row["parameter"]: float(row["mean"]) for row in read_rows(tmp_path / "parameters.csv")}
    assert means["peak_displacement"] == pytest.approx(3.5e-3, abs=2e-4)


def test_a_preview_draws_and_fits_nothing(tmp_path):
    said = fit(CASES / "maxmin.csv", tmp_path, "--preview")
    assert "The displacement is column 'displacement' (mm)" in said and "rows 411 to 412" in said
    tables = {"characteristics.csv", "backbone.csv", "cycles.csv"}
    assert {each.name for each in tmp_path.glob("[!.]*")} == {"preview.png", "characteristics.pdf", *tables}
    colours = {
        tuple(each)
        for each in np.asarray(Image.open(tmp_path / "preview.png").convert("RGB")).reshape(-1, 3)[::3]
    }
    assert (0xD5, 0x5E, 0) in colours


def test_a_refused_test_is_drawn_too(tmp_path):
    said = invoke("fit", CASES / "joined.csv", CASES / "maxmin.csv", "--preview", "--out", tmp_path, status=2)
    assert "two tests" in said.output and len(list(tmp_path.glob("preview_*.png"))) == 2


def test_thinning_hides_no_spike_and_no_row_that_was_left_out():
    x, used = np.sin(np.arange(100_000) / 999), np.arange(100_000) != 4321
    x[777] = 9
    thinned = RawRows.from_csv(RawRows(np.arange(len(x)), x, x, used).thinned().to_csv())
    assert len(thinned.numbers) < 5000 and thinned.displacements.max() == 9
    assert thinned.numbers[~thinned.used].tolist() == [4321]


def test_rows_are_parsed_and_listed():
    assert parse_rows("2:250, 300:") == ((2, 250), (300, None)) and parse_rows("2-9") == ((2, 9),)
    assert listing(np.arange(2, 99), np.array([5, 18, 19, 20, 88])) == "rows 7, 20 to 22 and 90"
    for text in ("", "7", "9:2", "a:b", "-5:", "1:2:3"):
        with pytest.raises(InputError, match="--rows takes"):
            parse_rows(text)
    with pytest.raises(InputError, match="--rows leaves 0 rows.* rows 2 to 412"):
        path_of(CASES / "maxmin.csv", parse_rows("900:"))
