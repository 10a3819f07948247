import numpy as np
import pytest

from abcsubsim.errors import InputError
from abcsubsim.structures.specimen import Specimen

PATH = [0.5, 3, 2, -3, 0]
FIXED = {"post_yield_stiffness": 1, "yield_displacement": 1}


def test_a_bilinear_specimen_gives_the_forces_worked_out_by_hand():
    forces = Specimen(law="bilinear", path=PATH, fixed=FIXED)({"stiffness": [10, 4]})
    np.testing.assert_allclose(forces[:, :, 0], [[5, 12, 2, -12, 9], [2, 6, 2, -6, 3]])


def test_points_that_are_not_read_are_still_visited():
    specimen = Specimen(law="bilinear", path=PATH, rows=[2, 4], fixed=FIXED)
    np.testing.assert_allclose(specimen({"stiffness": 10}).ravel(), [2, 9])
    np.testing.assert_allclose(specimen.loops({"stiffness": 10})[1].ravel(), [5, 12, 2, -12, 9])


def test_a_finer_path_through_the_same_points_gives_the_same_forces():
    fine = np.interp(np.arange(1, 51) / 10, range(6), [0, *PATH]).repeat(2)
    specimen = Specimen(law="bilinear", path=fine, rows=[18, 59, 59, 98], fixed=FIXED)
    np.testing.assert_allclose(specimen({"stiffness": 10}).ravel(), [5, 2, 2, 9])


def test_the_fused_sum_is_that_of_the_forces_in_any_batch():
    rng = np.random.default_rng(0)
    specimen = Specimen(law="bilinear", path=rng.normal(size=50), fixed=FIXED)
    stiffness, data, weights = rng.uniform(2, 9, 75), rng.normal(size=(50, 1)), rng.random((50, 1))
    stiffness[[3, 40]] = -1, np.inf
    forces = specimen({"stiffness": stiffness})
    assert np.flatnonzero(np.isnan(forces).any(axis=(1, 2))).tolist() == [3, 40]
    np.testing.assert_array_equal(forces[74], specimen({"stiffness": stiffness[74]})[0])
    expected = np.sum((weights * (forces - data)) ** 2, axis=(1, 2))
    np.testing.assert_allclose(specimen.sum_of_squares({"stiffness": stiffness}, data, weights), expected)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"path": [0, np.nan]}, "finite"),
        ({"rows": [2, 5]}, "between 0 and 4"),
        ({"fixed": {**FIXED, "damping": 1}}, "no parameter 'damping'"),
        ({"fixed": {}}, "needs post_yield_stiffness"),
    ],
)
def test_what_cannot_be_run_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        Specimen(**{"law": "bilinear", "path": PATH, "fixed": FIXED, **change})({"stiffness": 10})
