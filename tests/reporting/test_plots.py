import numpy as np
import pytest
from scipy.signal import lfilter

from abcsubsim.reporting.plots.histories import outline, plot_loop
from abcsubsim.reporting.plots.pairs import correlations, pairs_by_correlation
from abcsubsim.reporting.plots.style import Axis, line_style, new_figure, plain, save_figure
from abcsubsim.reporting.residuals import at_own_rate, autocorrelation, innovations
from abcsubsim.reporting.units import display_unit


def test_a_long_series_keeps_its_peaks_and_its_gaps():
    values = np.random.default_rng(1).normal(size=1_000_003)
    values[400_000] = np.nan
    values[[123_457, -2]] = 50, -60
    kept = outline(values)
    assert len(kept) < 6100
    assert (np.nanmax(values[kept]), np.nanmin(values[kept])) == (50, -60)
    assert np.isnan(values[kept]).any()


def test_the_autocorrelation_of_ar1_noise_with_gaps_is_its_closed_form():
    rng = np.random.default_rng(1)
    series = lfilter([1], [1, -0.8], rng.normal(size=100_000))
    series[rng.random(len(series)) < 0.2] = np.nan
    _, own = at_own_rate(0.01 * np.arange(len(series)), series, 5)
    exact = 0.8 ** np.arange(1, 6)
    assert autocorrelation(own, 5) == pytest.approx(exact, abs=0.02)
    assert autocorrelation(innovations(own, 0.8), 5) == pytest.approx(np.zeros(5), abs=0.02)
    assert autocorrelation(series[~np.isnan(series)], 5) != pytest.approx(exact, abs=0.02)


def test_a_slower_channel_has_no_gaps_at_its_own_rate():
    values = np.array([1, np.nan, 2, np.nan, 3, np.nan, np.nan, np.nan, 4])
    np.testing.assert_array_equal(at_own_rate(np.arange(9.0), values, 1)[1], [1, 2, 3, np.nan, 4])


def test_the_strongest_pair_comes_first_whatever_its_sign():
    samples = np.random.default_rng(1).normal(size=(500, 4))
    samples[:, 3] = 0.1 * samples[:, 3] - samples[:, 1]
    samples[:, 0] = 7
    assert pairs_by_correlation(correlations(samples))[0] == (1, 3)


def test_values_and_labels_are_converted_together():
    _, axes = new_figure()
    drifts, forces = np.array([0, 0.025]), np.array([0, 1.75e6])
    plot_loop(axes[0, 0], drifts, forces, Axis.shown_in("Drift", "mm"), Axis.suited_to("Force", "N", forces))
    assert axes[0, 0].lines[-1].get_xydata()[-1] == pytest.approx([25, 1.75])
    assert (axes[0, 0].get_xlabel(), axes[0, 0].get_ylabel()) == ("Drift (mm)", "Force (MN)")


def test_an_unknown_unit_is_left_alone():
    unit = display_unit("furlong", [3e9])
    assert (unit.name, unit.size) == ("furlong", 1)


def test_series_differ_in_more_than_colour():
    assert len({line_style(index)["linestyle"] for index in range(5)}) == 5
    assert len({tuple(line_style(index).values()) for index in range(35)}) == 35


def test_a_name_is_not_read_as_mathematics(tmp_path):
    name = r"_$\nonsense$"
    figure, axes = new_figure(width=1.5, height=1)
    axes[0, 0].plot([0, 1], label=plain(name))
    assert len(axes[0, 0].legend().get_texts()) == 1
    save_figure(figure, tmp_path / "safe")
    assert (tmp_path / "safe.pdf").read_bytes().startswith(b"%PDF")
    axes[0, 0].set_title(name)
    with pytest.raises(ValueError, match="nonsense"):
        save_figure(figure, tmp_path / "unsafe")
