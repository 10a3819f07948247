import numpy as np
import pytest
from matplotlib.path import Path
from scipy.stats import chi2

from abcsubsim.findings import Finding, Gravity
from abcsubsim.paper.pages.contours import SHARES, estimate_density, plot_contours
from abcsubsim.paper.pages.footnotes import footnotes
from abcsubsim.reporting.plots.style import new_figure


def ridge(normal):
    return [100, -3e-4] + normal @ np.array([[1, 0.999], [0, 0.0447]]) * [1, 1e-5]


def banana(normal):
    return np.exp(np.column_stack([0.5 * normal[:, 0], 0.1 * normal[:, 0] ** 2 + 0.1 * normal[:, 1]]))


def two_modes(normal):
    return normal + np.where(np.arange(len(normal)) % 2, 6, -6)[:, None] * [1, 0]


@pytest.mark.parametrize("shape", [ridge, banana, two_modes])
def test_contours_hold_their_shares_of_fresh_draws(shape):
    draws, fresh = (shape(normal) for normal in np.random.default_rng(0).normal(size=(2, 6000, 2)))
    panel = new_figure()[1][0, 0]
    plot_contours(panel, estimate_density(draws))
    for share, path in zip(SHARES, panel.collections[0].get_paths(), strict=True):
        loops = np.split(path.vertices, np.flatnonzero(path.codes == Path.MOVETO)[1:])
        inside = sum(Path(loop).contains_points(fresh).astype(int) for loop in loops) % 2
        assert inside.mean() == pytest.approx(share, abs=4 * np.sqrt(2 * share * (1 - share) / 6000))


def test_a_thin_ridge_gets_the_area_of_its_exact_ellipse():
    panel = new_figure()[1][0, 0]
    plot_contours(panel, estimate_density(ridge(np.random.default_rng(0).normal(size=(6000, 2)))))
    for share, path in zip(SHARES, panel.collections[0].get_paths(), strict=True):
        x, y = (path.vertices - path.vertices.mean(axis=0)).T
        area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        assert area == pytest.approx(np.pi * chi2.ppf(share, 2) * 0.0447e-5, rel=0.1)


@pytest.mark.parametrize("second", [np.ones(100), np.arange(100.0)])
def test_draws_without_an_area_get_no_contours(second):
    assert estimate_density(np.column_stack([np.arange(100.0), second])) is None


CORRELATED = Finding("correlated", Gravity.CAUTION, "Residuals correlate ({value:.2f}) under ar1.")
TAIL = Finding("tail", Gravity.CAUTION, "{name} is near {value:g}.")


def test_warnings_that_differ_in_a_number_are_one_note_with_its_range():
    columns = [[CORRELATED.of(value=0.81)], [], [CORRELATED.of(value=-0.27)], [CORRELATED.of(value=0.99)]]
    assert footnotes(columns) == (
        ["(1)", "none", "(1)", "(1)"],
        ["(1) Residuals correlate (-0.27 to 0.99) under ar1."],
    )


def test_other_parameters_keep_their_own_notes_and_a_rare_warning_is_starred():
    first, second = TAIL.of(name="k_1", value=2e7), TAIL.of(name="k_2", value=9)
    marks, notes = footnotes(
        [[first, second], [TAIL.of(name="k_1", value=30).after("In 1 of 3 replicates: ")]]
    )
    assert marks == ["(1) (2)", "(1*)"]
    assert notes == [
        "(1) k_1 is near 30 to 2e+07.",
        "(2) k_2 is near 9.",
        "* In some of the replicates only.",
    ]
