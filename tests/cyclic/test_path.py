import numpy as np
import pytest
from support.cyclic_tests import PEAKS, bilinear_forces, noisy, through

from abcsubsim.cyclic.cycles import backbone_rows, cycle_energies
from abcsubsim.cyclic.path import POINTS, clean_path, turning_rows
from abcsubsim.errors import InputError

X = through(step=0.02)
F = bilinear_forces(X)


def peaks_of(path):
    return path.displacements[turning_rows(path.displacements)[1:]]


def fitted(path):
    return np.column_stack([path.displacements, path.forces])[~np.isnan(path.forces)]


def test_a_clean_test_keeps_its_peaks_and_gets_no_notice():
    path = clean_path(X, F)
    np.testing.assert_allclose(peaks_of(path), PEAKS)
    assert len(fitted(path)) == POINTS
    np.testing.assert_allclose(fitted(path)[:, 1], bilinear_forces(fitted(path)[:, 0]), atol=1e-9)
    assert path.notices == ()
    assert (path.scales.stiffness, path.scales.drift) == pytest.approx((20, 10))


def test_a_coarse_test_is_fitted_at_its_own_rows_so_no_corner_is_cut():
    x = through(step=0.7)
    points = fitted(clean_path(x, bilinear_forces(x)))
    assert len(points) > 0.9 * len(x)
    np.testing.assert_allclose(points[:, 1], bilinear_forces(points[:, 0]), atol=1e-9)


def test_rows_that_pile_up_get_no_weight():
    repeats = np.where(np.abs(X) < 1, 9, 1)
    crowded = clean_path(X.repeat(repeats), F.repeat(repeats))
    np.testing.assert_array_equal(fitted(crowded), fitted(clean_path(X, F)))
    assert "idle rows" in crowded.notices[-1]


def test_a_slow_stretch_gets_no_more_weight_than_its_travel():
    x = np.concatenate([np.linspace(0, 1, 5000), np.linspace(1, 10, 500)[1:]])
    assert np.mean(fitted(clean_path(x, bilinear_forces(x)))[:, 0] <= 1) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("noise", [0.01, 0.08])
def test_noise_reversals_go_and_no_peak_is_cut(noise):
    x = X + np.random.default_rng(0).normal(0, noise, len(X)) * (X != 0)
    assert len(turning_rows(x)) > 100
    path = clean_path(x, F)
    np.testing.assert_allclose(peaks_of(path), PEAKS, atol=3 * noise)
    assert (path.displacements.min(), path.displacements.max()) == (x.min(), x.max())
    assert "removed as noise" in path.notices[0]


def test_idle_rows_and_both_offsets_are_removed_with_a_notice_each():
    path = clean_path(np.append(np.zeros(900), X) + 2, np.append(np.zeros(900), F) - 7, ("mm", "kN"))
    np.testing.assert_allclose(peaks_of(path), PEAKS, atol=1e-12)
    assert np.nanmax(path.forces) == pytest.approx(F.max())
    for words, notice in zip(
        ("rows are idle", "offset of -7 kN", "offset of 2 mm"), path.notices, strict=True
    ):
        assert words in notice


def test_the_noise_of_the_first_row_is_seldom_taken_for_an_offset():
    x = through(step=0.1)

    def found(offset):
        paths = (clean_path(x, noisy(bilinear_forces(x), 0.04, seed) + offset) for seed in range(200))
        return sum("force offset" in " ".join(each.notices) for each in paths)

    assert found(0) <= 2 and found(10) >= 190


def test_a_first_row_under_load_is_no_offset():
    path = clean_path(X[20:], F[20:])
    np.testing.assert_allclose(peaks_of(path), PEAKS)
    assert path.notices == ()
    assert "starts under a force" in clean_path(X[400:], F[400:]).notices[0]


def test_peaks_alone_are_refused():
    with pytest.raises(InputError, match="not just its peaks"):
        clean_path(np.repeat([0.0, *PEAKS], 3), np.repeat([0.0, *PEAKS], 3))


def test_the_energy_and_the_backbone_of_an_elastoplastic_spring():
    x = through((5, -5, 5, -5, 5, -5, 8, -8, 0))
    forces = bilinear_forces(x, ratio=0)
    assert cycle_energies(x, forces)[1:] == pytest.approx([4 * 40 * (peak - 2) for peak in (5, 5, 8)])
    assert cycle_energies(x, forces).sum() == pytest.approx(np.trapezoid(forces, x))
    assert x[backbone_rows(x)].tolist() == [-8, -5, *np.arange(1, 21) / 4, 8]
