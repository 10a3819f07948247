"""Several events in one model class: its likelihood, its names, and what is refused."""

import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator
from scipy.special import logsumexp
from support.event_studies import LINEAR, TIMES, drift, event, noisy, shaken, study, waves, with_parameters
from support.runs import evidence, invoke, read_rows, run_quietly, write_ground
from support.study_files import refusal

from abcsubsim.inference.models.model import Model
from abcsubsim.inference.robust import adjustment
from abcsubsim.study.joint import JointSimulator
from abcsubsim.study.loading import load_study

PER_EVENT = with_parameters(stiffness={"uniform": [20, 80], "per_event": True})
PRIOR = {"uniform": [0, 1]}


@pytest.fixture
def two(tmp_path):
    """The second is a hundred times weaker, with errors to match."""
    return {"strong": shaken(tmp_path, "strong", 1), "weak": shaken(tmp_path, "weak", 2, 0.006, noise=2e-5)}


def profiled(residuals):
    return -residuals.shape[1] / 2 * np.log(2 * np.pi * np.e * np.mean(residuals**2, axis=1))


def test_one_event_is_a_plain_model_however_it_is_written(tmp_path, two):
    plain = load_study(study(tmp_path, **two["strong"])).models["linear"]
    listed = load_study(study(tmp_path, events={"strong": two["strong"]})).models["linear"]
    assert type(plain.model) is type(listed.model) is Model and plain.definition == listed.definition


@pytest.mark.parametrize("errors", ["white", "ar1"])
def test_the_likelihood_is_the_product_of_the_events_own(tmp_path, two, errors):
    def model(**keys):
        return load_study(study(tmp_path, prediction_error=errors, **keys)).models["linear"].model

    joint, latent = model(events=two), np.random.default_rng(0).standard_normal((5, 2))
    alone = sum(
        each.errors.log_likelihood(each.scores(latent)) for each in (model(**keys) for keys in two.values())
    )
    np.testing.assert_allclose(joint.errors.log_likelihood(joint.scores(latent)), alone, rtol=1e-10)
    residuals = joint.whitened_residuals(latent)
    for half in np.hsplit(residuals, 2):
        np.testing.assert_allclose(np.sqrt(np.mean(half**2, axis=1)), joint.scores(latent))
    np.testing.assert_allclose(joint.errors.whitened(joint.responses(joint.parameters(latent))), residuals)


def test_scores_and_residuals_never_build_the_stacked_table(tmp_path, two, monkeypatch):
    model = load_study(study(tmp_path, events=two)).models["linear"].model
    monkeypatch.delattr(JointSimulator, "__call__")
    assert np.isfinite(model.scores(np.zeros((3, 2)))).all()
    assert np.isfinite(model.refined().whitened_residuals(np.zeros((3, 2)))).all()


@pytest.mark.parametrize(
    ("second", "winner"), [pytest.param(40.0, "shared", marks=pytest.mark.slow), (40.5, "changed")]
)
def test_whether_the_stiffness_changed_has_its_exact_evidence(tmp_path, second, winner):
    events = {"a": shaken(tmp_path, "a", 1), "b": shaken(tmp_path, "b", 2, 0.006, second, 2e-5)}
    prior = {"uniform": [39, 42]}
    models = {
        name: with_parameters(stiffness=prior | {"per_event": name == "changed"}, damping=0.6)
        for name in ("shared", "changed")
    }
    run_quietly(path := study(tmp_path, models, events=events), tmp_path / "out")
    nodes, grid, curves = np.linspace(39, 42, 9), np.linspace(39, 42, 6001), []
    for each in load_study(path).events.values():
        responses = BarycentricInterpolator(nodes, [drift(each.ground, k) for k in nodes])(grid)
        curves.append(profiled(each.values[:, 0] - responses))
    exact = {
        "shared": logsumexp(np.sum(curves, axis=0)) - np.log(6000),
        "changed": np.sum(logsumexp(curves, axis=1) - np.log(6000)),
    }
    rows = evidence(tmp_path / "out")
    for name, row in rows.items():
        assert abs(float(row["log_evidence"]) - exact[name]) < 3 * float(row["log_evidence_se"]) + 0.05
    assert rows[winner]["rank"] == "1"
    names = [row["parameter"] for row in read_rows(tmp_path / "out/parameters.csv")]
    assert names == ["stiffness", "stiffness_a", "stiffness_b"]
    assert [row["event"] for row in read_rows(tmp_path / "out/periods.csv")] == ["", "a", "b"]


def test_sensors_share_a_parameter_unless_told_otherwise(tmp_path, two):
    def names(first, second):
        for each, delay in zip(two.values(), (first, second), strict=True):
            each["measurements"]["channels"][0]["delay"] = delay
        return load_study(study(tmp_path, events=two)).models["linear"].model.names[2:]

    assert names(PRIOR, PRIOR) == names(0.01, PRIOR) == ("delay_deck",)
    apart = ("delay_deck_strong", "delay_deck_weak")
    assert names(PRIOR, {"uniform": [0, 2]}) == names(PRIOR | {"per_event": True}, PRIOR) == apart


def test_constraints_hold_in_each_event_and_between_them(tmp_path, two):
    def share(*constraints):
        models = {"m": PER_EVENT | {"constraints": list(constraints)}}
        return load_study(study(tmp_path, models, events=two)).models["m"].model.prior_share.value

    assert share("stiffness < 50") == pytest.approx(1 / 4, rel=0.02)
    assert share("stiffness_strong < stiffness_weak") == pytest.approx(1 / 2, rel=0.02)


def test_a_simulator_needs_no_excitation(tmp_path):
    (tmp_path / "decay.py").write_text(
        "import numpy as np\ndef simulate(p, times):\n    return p['size'] * np.exp(-p['rate'] * times)\n"
    )
    events = {
        name: {"measurements": event(tmp_path, name, TIMES, size * np.exp(-TIMES))["measurements"]}
        for name, size in (("a", 1), ("b", 3))
    }
    parameters = {"size": {"uniform": [0, 5], "per_event": True}, "rate": PRIOR}
    models = {"m": {"simulator": {"file": "decay.py"}, "parameters": parameters}}
    path = study(tmp_path, models, events=events, structure=None)
    model = load_study(path).models["m"].model
    np.testing.assert_allclose(model.responses([[1, 3, 1]])[0], model.data)
    assert "The study is valid" in invoke("check", path).output


def test_check_shows_every_event(tmp_path, two):
    grounds = {"east": waves(1)(TIMES), "west": waves(2)(TIMES)}
    later = event(tmp_path, "later", grounds, noisy(TIMES, 3), {"offset": "solve"}, use="validation")
    shown = invoke("check", study(tmp_path, {"m": PER_EVENT}, events=two | {"later": later})).output
    for words in ("Event weak, which is fitted", "Support west", "offset solved for", "those of strong"):
        assert words in shown


def changed(keys, *path):
    *way, last, value = path
    for key in way:
        keys = keys[key]
    keys[last] = value


CHANNEL = ("events", "weak", "measurements", "channels", 0)
INPUT = ("events", "weak", "excitation")


@pytest.mark.parametrize(
    ("edit", "place", "words"),
    [
        ((*CHANNEL[:-1], []), "weak.measurements.channels", "found none"),
        ((*CHANNEL, "story", 2), "channels[1].story", "story 2 does not exist"),
        ((*CHANNEL, "delay", "solve"), "channels[1].delay", "no closed form"),
        ((*CHANNEL, "gain", 0), "channels[1].gain", "reads nothing"),
        ((*CHANNEL, "quantity", "force"), "channels[1].quantity", "no `force`"),
        ((*CHANNEL, "file", "strong.csv"), "weak.measurements.channels[1]", "event strong fits the same"),
        ((*INPUT, None), "models.linear.parameters", "`excitation` is missing"),
        ((*INPUT, {"file": "f", "quantity": "force", "story": 3}), "excitation.story", "does not exist"),
        ((*INPUT, "story", 1), "excitation.story", "only a force"),
        ((*INPUT, "run_in", 1), "excitation.run_in", "only a periodic"),
        ((*INPUT, "window", [50, 60]), "excitation.window", "fewer than two"),
        ((*INPUT, "quantity", "displacement"), "events.strong", "so all must"),
        ((*CHANNEL[:3], "band_pass", [1, 30]), "band_pass", "half of a channel's rate"),
        ((*CHANNEL[:3], "window", [0, 0.02]), "models.linear", "could fit exactly"),
        (("events", "weak", "like", "strong"), "weak.like", "use: validation"),
        (("events", "weak", "use", "test"), "weak.use", "fit, validation"),
        (("excitation", {"file": "strong.csv"}), "excitation", "Move this key"),
        (("models", {"m": LINEAR | {"law": ["linear", "linear"]}}), "m.law", "2 laws"),
        (("models", {"m": LINEAR | {"modes": 2}}), "m.modes", "only `law: modal`"),
        (("models", {"m": with_parameters(stiffness_2=1)}), "stiffness_2", "story 2 does not exist"),
        (("structure", {"masses": [{"uniform": [-1, 1]}]}), "masses[1]", "impossible"),
    ],
)
def test_refusals_name_their_line(tmp_path, two, edit, place, words):
    keys = {"events": two}
    changed(keys, *edit)
    message = refusal(study(tmp_path, **keys))
    assert f"{place}: " in message and words in message and ", line " in message


def test_there_must_be_an_event_to_fit(tmp_path, two):
    events = {name: each | {"use": "validation"} for name, each in two.items()}
    assert "nothing to fit" in refusal(study(tmp_path, events=events))


@pytest.mark.slow
def test_each_event_counts_for_what_it_is_worth(tmp_path, monkeypatch):
    """One has white errors. Those of the other are smooth, so that its 301 values are worth a few dozen."""
    # The clean event shows that the damping is right, which the rough one alone cannot know.
    monkeypatch.setattr(adjustment, "fit_with_free_damping", lambda fit: None)
    ground = waves(2)(TIMES)
    rough = event(tmp_path, "rough", ground, noisy(drift(ground) + drift(waves(3, 0.03)(TIMES)), 2, 1e-4))
    events = {"clean": shaken(tmp_path, "clean", 1), "rough": rough}
    models = {"m": with_parameters(stiffness={"uniform": [38, 42], "per_event": True}, damping=0.6)}

    def widths(**keys):
        run_quietly(study(tmp_path, models, **keys), tmp_path / "out")
        rows = read_rows(tmp_path / "out/parameters.csv")
        return [float(row["robust_sd"]) / float(row["sd"]) for row in rows]

    clean, together = widths(events=events)
    assert clean == pytest.approx(1, abs=0.15) and together > 2
    assert together == pytest.approx(widths(**rough)[0], rel=0.2)


@pytest.mark.slow
def test_an_event_that_no_model_fits_is_named(tmp_path, two):
    wrong = event(tmp_path, "wrong", waves(5)(TIMES), noisy(drift(waves(6)(TIMES)), 5))
    said = run_quietly(
        study(tmp_path, events={"right": two["strong"], "wrong": wrong}), tmp_path / "out"
    ).output
    assert "No model fits event wrong" in said and "event right" not in said


@pytest.mark.slow
def test_models_may_have_whole_numbers_or_nothing_free(tmp_path, two):
    (tmp_path / "late.py").write_text("def simulate(p, times):\n    return times * [0, 1, 2][p['n']]\n")
    models = {
        "fixed": with_parameters(stiffness=40, damping=0.6),
        "whole": {"simulator": {"file": "late.py"}, "parameters": {"n": {"integer": [0, 2]}}},
    }
    found = load_study(study(tmp_path, models, events=two)).models
    np.testing.assert_allclose(found["whole"].model.responses([[2]])[0, : len(TIMES), 0], 2 * TIMES)
    events = two | {"later": shaken(tmp_path, "later", 3, use="validation")}
    path = study(tmp_path, {"fixed": models["fixed"], "free": LINEAR}, events=events)
    invoke("run", path, "--out", tmp_path / "out", "--cores", 1)
    exact = sum(profiled(each.values.T - drift(each.ground))[0] for each in load_study(path).events.values())
    assert float(evidence(tmp_path / "out")["fixed"]["log_evidence"]) == pytest.approx(exact, abs=0.2)
    assert len(read_rows(tmp_path / "out/validation.csv")) == 2
    write_ground(tmp_path / "new.csv", waves(9)(TIMES))
    invoke("predict", tmp_path / "out", tmp_path / "new.csv", "--out", tmp_path / "new", "--draws", 40)
    invoke("export", tmp_path / "out", "--out", tmp_path / "exported")
