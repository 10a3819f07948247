"""Laboratory tests, against fits by differential evolution and against a published posterior."""

import re

import numpy as np
import pytest
from support.cyclic_tests import write_test
from support.opensees import needs_opensees, require_true_exports
from support.runs import evidence, invoke, read_rows
from support.shared import shared_path

from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.path import turning_rows
from abcsubsim.cyclic.planning import DEFAULT_LAWS, plan_study, read_path
from abcsubsim.inference.comparing.comparison import compare
from abcsubsim.inference.runner import run
from abcsubsim.running.outcome import load_outcome
from abcsubsim.study.loading import load_study

pytestmark = pytest.mark.slow

# The lower error of OpenSeesPy's Steel02 and Pinching4, to three decimals.
TO_BEAT = {
    "rebar/stress.1.coords": 0.055,
    "steel_coupon/example_1.csv": 0.046,
    "brace/force_deformation.csv": 0.056,
    "timber_connection/SPC1.csv": 0.158,
    "rocking_wall/Ts1_Experiment_Shear.csv": 0.151,
    "column_sezen/example 2 - Sezen et al. 2000 Specimen 1.txt": 0.203,
    "column_gill/experimental data.mat": 0.058,
    "screws/Peterman_et_al_2014_c54o6_1.json": 0.265,
}
# Example 19 of quoFEM: the prior's bounds, and the posterior's mean and standard deviation.
QUOFEM = {
    "strength": (300, 700, 478.5, 8.5),
    "stiffness": (150_000, 250_000, 207_386, 3232),
    "hardening_ratio": (0, 0.2, 0.01861, 0.00097),
    "sharpness_loss": (0, 1, 0.8690, 0.0069),
    "sharpness_ductility": (0, 0.2, 0.0558, 0.0124),
    "negative_growth": (0, 0.1, 0.0204, 0.0030),
    "positive_growth": (0, 0.1, 0.0258, 0.0030),
}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folders = {}

    def fit(name):
        if name not in folders:
            out = tmp_path_factory.mktemp("real")
            options = ["--force", shared_path("cyclic/rebar/calDataField.csv")] * name.startswith("rebar")
            invoke("fit", shared_path(f"cyclic/{name}"), "--out", out, *options)
            folders[name] = out
        return folders[name]

    return fit


def leads(out):
    scores = {name: float(row["robust_log_evidence"]) for name, row in evidence(out).items()}
    return {name: max(scores.values()) - score for name, score in scores.items()}


@pytest.mark.parametrize("name", TO_BEAT)
def test_the_winner_fits_as_well_as_differential_evolution(fitted, name):
    winner = max(evidence(fitted(name)).values(), key=lambda row: float(row["robust_log_evidence"]))
    assert round(float(winner["relative_error"]), 3) <= TO_BEAT[name]


@needs_opensees
@pytest.mark.parametrize("name", TO_BEAT)
def test_opensees_gives_the_fitted_forces(fitted, name):
    require_true_exports(fitted(name))


@pytest.mark.parametrize("name", ["brace/force_deformation.csv", "timber_connection/SPC1.csv"])
def test_half_the_rows_give_the_same_verdict(fitted, name, tmp_path):
    rows = np.loadtxt(shared_path(f"cyclic/{name}"), delimiter=",", skiprows=1 + name.startswith("timber"))
    invoke("fit", write_test(tmp_path / "half.csv", *rows[::2].T, heading="force,disp"), "--out", tmp_path)
    whole, half = leads(fitted(name)), leads(tmp_path)
    assert min(whole, key=whole.get) == min(half, key=half.get)
    assert half == pytest.approx(whole, rel=0.2, abs=2)


def test_no_seed_misses_the_narrow_mode_of_the_brace(fitted):
    """Most climbs of this law end at a broad mode, whose error is 0.068."""
    study, law = load_study(fitted("brace/force_deformation.csv") / "study.yaml"), "bouc_wen_baber_noori"
    runs = [
        run(study.models[law].model, study.settings_of(law), seed=seed, name=law) for seed in range(2, 12)
    ]
    assert max(each.worth.relative_error for each in runs) < 0.06


def test_the_rebar_gives_the_published_means(tmp_path):
    strain, stress = (shared_path(f"cyclic/rebar/{name}") for name in ("stress.1.coords", "calDataField.csv"))
    priors = ", ".join(f"{name}: {{uniform: [{low}, {high}]}}" for name, (low, high, _, _) in QUOFEM.items())
    (tmp_path / "study.yaml").write_text(
        f"excitation: {{file: '{strain}', quantity: displacement}}\n"
        f"measurements: {{file: '{stress}', channels: [{{quantity: force}}]}}\n"
        f"models: {{steel: {{law: menegotto_pinto, parameters: {{{priors}}}}}}}\n"
    )
    invoke("run", tmp_path / "study.yaml", "--out", tmp_path, "--no-report")
    means = {row["parameter"]: float(row["mean"]) for row in read_rows(tmp_path / "parameters.csv")}
    for name, (_, _, mean, sd) in QUOFEM.items():
        assert means[name] == pytest.approx(mean, abs=sd / 2)


def test_a_brace_is_fitted_up_to_its_fracture(tmp_path):
    said = invoke(
        "fit", shared_path("cyclic/braces/PC3SB.csv"), "--laws", "Steel02", "--out", tmp_path
    ).output
    assert float(evidence(tmp_path)["menegotto_pinto"]["relative_error"]) <= 0.07
    assert int(re.search(r"fractures.* ends at row (\d+)", said)[1]) == pytest.approx(52_000, abs=1000)


def test_a_walls_last_row_at_collapse_changes_nothing(tmp_path):
    file = shared_path("cyclic/masonry/FD_RS2_Rezaie2020.csv")
    (tmp_path / "cut.csv").write_bytes(b"".join(file.read_bytes().splitlines(keepends=True)[:-1]))
    whole, cut = (plan_study(each, Choices(), DEFAULT_LAWS) for each in (file, tmp_path / "cut.csv"))
    assert whole["path.csv"] == cut["path.csv"] and "collapse" in whole["study.yaml"]


def test_a_cloud_of_points_is_refused(tmp_path):
    file = shared_path("cyclic/masonry/FD_SC6_Godio2019.csv")
    assert "cloud of points" in invoke("fit", file, "--out", tmp_path, status=2).output


def test_no_sound_test_loses_a_cycle():
    files = [
        *shared_path("cyclic/columns").glob("*.json"),
        *(shared_path(f"cyclic/{each}") for each in TO_BEAT),
    ]
    assert len(files) == 48
    for file in files:
        force = str(file.with_name("calDataField.csv")) if file.parent.name == "rebar" else None
        screened, every = (
            read_path(file, Choices(force=force, rows=rows))[1] for rows in ((), ((None, None),))
        )
        assert abs(cycles_of(screened) - cycles_of(every)) < 1, file


def cycles_of(path):
    """Those in which a force is fitted, but for the smallest: a spike makes one of its own."""
    fitted = path.displacements[~np.isnan(path.forces)]
    return len(turning_rows(fitted, 0.1 * path.scales.drift)) / 2


@pytest.fixture(scope="module")
def columns(tmp_path_factory):
    out = tmp_path_factory.mktemp("columns")
    invoke("fit", *sorted(shared_path("cyclic/columns").glob("*.json")), "--out", out)
    return {out / row["test"]: row for row in read_rows(out / "summary.csv")}


def test_the_median_error_on_forty_columns(columns):
    errors = [float(row["relative_error"]) for row in columns.values()]
    print(f"\nmedian {np.median(errors):.4f}; {sum(row['status'] != 'ok' for row in columns.values())} warn")
    assert len(errors) == 40 and np.median(errors) <= 0.12
    assert all(leads(out)[row["winner"]] == 0 for out, row in columns.items())


@needs_opensees
def test_opensees_gives_the_fitted_forces_of_each_column(columns):
    for out in columns:
        require_true_exports(out)


def test_few_columns_warn_about_their_winner(columns):
    warned = [row["warnings"] for row in columns.values() if row["status"] != "ok"]
    print("", *warned, sep="\n")
    assert len(warned) <= 0.15 * len(columns)


def test_two_seeds_agree_on_the_richest_laws_or_warn(columns):
    def results(out):
        study, laws = load_study(out / "study.yaml"), ("pinching", "bouc_wen_baber_noori")
        stored = load_outcome(out).comparison
        again = {law: run(study.models[law].model, study.settings_of(law), seed=2, name=law) for law in laws}
        first, second = compare({law: stored[law].runs for law in laws}), compare(again)
        return [(first[law], second[law]) for law in laws]

    def is_doubted(model):
        """Only by a warning on its sampling: a prior's bound excuses no difference between seeds."""
        return any(each.is_warning and each.scope for each in model.quoted_findings)

    pairs = [pair for out in columns for pair in results(out)]
    gaps = np.array([abs(a.robust_log_evidence - b.robust_log_evidence) for a, b in pairs])
    errors = np.array([np.hypot(a.robust_log_evidence_se, b.robust_log_evidence_se) for a, b in pairs])
    silent = np.array([not (is_doubted(a) or is_doubted(b)) for a, b in pairs])
    print(f"\nmedian gap {np.median(gaps):.2f}, error {np.median(errors):.2f}; {np.sum(gaps > 1)} over 1 nat")
    missed = silent & (gaps > 1) & (gaps > 3 * errors)
    assert not missed.any(), f"pairs {np.flatnonzero(missed)} differ by {gaps[missed]} ± {errors[missed]}"
