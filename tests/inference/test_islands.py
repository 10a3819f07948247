import numpy as np
import pytest

from abcsubsim.inference.levels.islands import Islands


def narrowed(islands, rows, count=40):
    return islands.narrow(np.isin(np.arange(count), rows), np.random.default_rng(0))


def test_each_island_seeds_itself_and_weighs_as_much_as_it_keeps():
    islands, seeds, share = narrowed(Islands.equal(2, 4), [0, 2, 4, 7])
    assert set(seeds[::2]) <= {0, 2, 4} and set(seeds[1::2]) == {7}
    assert share == pytest.approx(0.1)
    assert islands.weights == pytest.approx([0.75, 0.25])
    assert narrowed(islands, [0, 1, 3, 5])[2] == pytest.approx(0.75 / 20 + 0.25 * 3 / 20)


def test_an_island_that_dies_out_shares_the_heaviest():
    islands, seeds, share = narrowed(Islands.equal(4, 8), [0, 4, 1, 2])
    assert set(seeds[3::4]) == {0, 4}
    assert share == pytest.approx(0.1)
    assert islands.weights == pytest.approx([0.25] * 4)


def test_a_stored_level_has_each_islands_share_of_samples():
    islands = Islands(np.arange(5) % 2, np.array([0.2, 0.8]))
    assert np.bincount(islands.of_samples(50)[islands.equally_weighted(50)]).tolist() == [10, 40]
    assert Islands.equal(1, 5).equally_weighted(50).tolist() == list(range(50))
