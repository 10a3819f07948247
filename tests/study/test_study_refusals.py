"""Each mistake gets one line that names the file, the line, the key and the cure."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.study_files import STUDY, edited, refusal, write_data

from abcsubsim.errors import InputError
from abcsubsim.study.loading import load_study

PRIOR = "{uniform: [1e7, 2.5e8]}"
STIFFNESS, DAMPING = "15, models.M1.parameters.stiffness", "16, models.M1.parameters.damping"
SECOND = "10, measurements.channels[2]"
MANY_MODELS = "".join(f"  N{number}: {{law: linear}}\n" for number in range(200))
OTHER_MODEL = "{law: linear, parameters: {stiffness: {uniform: [1, 2]}}"

MISTAKES = [
    # old text, new text, line and key, cure
    ("seed", "sead", "1, sead", "Did you mean 'seed'"),
    ("sampler", "Sampler", "17, Sampler", "Did you mean 'sampler'"),
    ("samples", "sample", "18, sampler.sample", "Did you mean 'samples'"),
    ("stiffness", "stifness", "15, models.M1.parameters.stifness", "Did you mean 'stiffness'"),
    ("uniform", "unifrom", f"{STIFFNESS}.unifrom", "Did you mean 'uniform'"),
    ("story: 2", "story:2", f"{SECOND}.story:2", "space after the colon"),
    ("linear", "lineer", "13, models.M1.law", "Did you mean 'linear'"),
    ("damping: 1e5", "stiffness: 1e5", "16, models.M1.parameters.stiffness", "twice, first on line 15"),
    ("  file: ground.csv", "\tfile: ground.csv", "3", "Replace the tab"),
    ("ground.csv", '"C:\\data\\g.csv"', "3", "single quotes"),
    ("8e4]", "8e4", "6", "from line 5 on"),
    ("  file: ground.csv", "  scale: 2", "2, excitation", "`file` is missing"),
    ("    law: linear\n", "", "12, models.M1", "`law` is missing"),
    ("structure:\n  masses: [1e5, 8e4]\n", "", "1, structure", "Add `structure"),
    ("linear", "bilinear", "14, models.M1.parameters", "needs 'post_yield_stiffness'"),
    ("damping", "strength", "16, models.M1.parameters.strength", "change the law"),
    ("[1e5, 8e4]", "1e5", "5, structure.masses", "Write it like ["),
    ("[1e5, 8e4]", "[1,5e5, 8,5e4]", "5, structure.masses", "decimal point"),
    ("8e4", "80 t", "5, structure.masses[2]", "no unit"),
    ("8e4", ".nan", "5, structure.masses[2]", "finite number"),
    ("8e4", "true", "5, structure.masses[2]", "finite number"),
    ("8e4", "1e999", "5, structure.masses[2]", "Check its exponent"),
    ("8e4", "0", "5, structure.masses[2]", "above 0"),
    ("seed: 1", "seed: -1", "1, seed", "from 0 to"),
    ("seed: 1", "seed: 1.5", "1, seed", "whole number"),
    ("ground.csv", "ground.csv\n  scale: 0", "4, excitation.scale", "another factor"),
    ("ground.csv", "ground.csv\n  dt: -0.02", "4, excitation.dt", "above 0"),
    ("ground.csv", "ground.csv\n  units: g", "2, excitation", "Leave the units out"),
    ("ground.csv", "absent.csv", "3, excitation.file", "absent.csv: there is no such file"),
    ("column: second", "column: secnd", SECOND, "Did you mean 'second'"),
    ("column: second", "column: First", SECOND, "same column"),
    ("drift, story: 2", "acceleration, story: 2", SECOND, "not acceleration"),
    ("drift, story: 2", "response, story: 2", f"{SECOND}.quantity", "Give displacement"),
    ("story: 2", "story: 3", f"{SECOND}.story", "from 1 to 2"),
    ("story: 2", "story: 0", f"{SECOND}.story", "from 1 to 2"),
    (", story: 2", "", SECOND, "`story` is missing"),
    ("story: 1", "story: 1, scale: 1e-3", SECOND, "Give one to all"),
    ("  channels", "  window: [5, 9]\n  channels", "8, measurements.window", "runs from 0 to 2 s"),
    ("  channels", "  window: [2, 1]\n  channels", "8, measurements.window", "Write [low, high]"),
    ("1e7, 2.5e8", "2.5e8, 1e7", f"{STIFFNESS}.uniform", "Write [low, high]"),
    (PRIOR, "{loguniform: [0, 1e8]}", f"{STIFFNESS}.loguniform", "above 0"),
    (PRIOR, "{lognormal: {median: 1e8, log_sd: 0}}", f"{STIFFNESS}.lognormal.log_sd", "above 0"),
    (PRIOR, "{lognormal: {median: 1e8, log_sd: 2e7}}", f"{STIFFNESS}.lognormal.log_sd", "natural logarithm"),
    (PRIOR, "{per_story: true}", STIFFNESS, "Give one of: uniform"),
    (PRIOR, "{uniform: [1, 2], unit: kN/m}", f"{STIFFNESS}.unit", "Convert it"),
    (PRIOR, "0", STIFFNESS, "above 0"),
    (PRIOR, "{uniform: [-1, 1e8]}", STIFFNESS, "physically impossible"),
    (PRIOR, "{normal: {mean: 1e8, sd: 5e7}}", STIFFNESS, "Use truncated_normal"),
    (PRIOR, "{truncated_normal: {mean: 1e8, sd: 1e7, low: -1}}", STIFFNESS, "physically impossible"),
    (PRIOR, "{uniform: [0, 1e30]}", "14, models.M1.parameters", "check the units"),
    ("damping: 1e5", "damping: [1e5, -1]", DAMPING, "of 0 or more"),
    ("damping: 1e5", "damping: [1, 2, 3]", DAMPING, "one number a story"),
    ("damping: 1e5", "damping:", DAMPING, "Give a number"),
    ("damping: 1e5", "rayleigh_mass: [1, 2]", "16, models.M1.parameters.rayleigh_mass", "whole building"),
    (
        "linear\n    parameters:",
        "bilinear\n    parameters:\n      post_yield_stiffness: 3e8\n      yield_displacement: 0.01",
        "15, models.M1.parameters.post_yield_stiffness",
        "stiffer after yield",
    ),
    ("sampler", f"  m1: {OTHER_MODEL}}}\nsampler", "17, models.m1", "Rename one"),
    ("sampler", f"  M2: {OTHER_MODEL}, prior_probability: 2}}\nsampler", "12, models.M1", "Give one to all"),
    ("samples: 200", "samples: 205", "18, sampler.samples", "multiple of 10"),
    ("samples: 200", "level_probability: 0.3", "18, sampler.level_probability", "1 over a whole number"),
    ("samples: 200", "samples: 1e9", "18, sampler.samples", "to 1,000,000"),
    ("seed: 1", "replicates: 1001", "1, replicates", "from 1 to 1,000"),
    ("8e4", ", ".join(["1"] * 200), "5, structure.masses", "201 stories pass the limit of 200"),
    ("sampler", f"{MANY_MODELS}sampler", "11, models", "201 models pass the limit of 200"),
]


@pytest.mark.parametrize(("old", "new", "place", "cure"), MISTAKES, ids=[each[1][:30] for each in MISTAKES])
def test_a_mistake_is_named_with_its_place_and_cure(folder, old, new, place, cure):
    path = edited(folder, old, new)
    message = refusal(path)
    assert message.startswith(f"{path}, line {place}: ")
    assert cure in message
    assert "\n" not in message


PIECES = re.findall(r"[\w.]+|\s+|.", STUDY)
ODD_PIECES = [
    *"[]{}:,-#&*!|>'\"?%\t\n\\\0",
    *[
        "",
        "null",
        "0",
        "-1",
        "1e-50",
        "1e50",
        "1e400",
        ".inf",
        "[]",
        "{}",
        "[[1]]",
        "{a: 1}",
        "<<",
        "é",
        "/",
        ".",
    ],
    *[
        "&a ",
        "*a",
        "bouc_wen",
        "response",
        "simulator",
        "window",
        "dt",
        "start",
        "scale",
        "factor",
        "encoding",
    ],
    *["loguniform", "{lognormal: {median: 1, log_sd: 20}}", "{normal: {mean: 1e50, sd: 1e-50}}", "9" * 5000],
]
EDITS = st.tuples(st.integers(0, len(PIECES) - 1), st.sampled_from(ODD_PIECES + PIECES) | st.text(max_size=3))


@pytest.fixture(scope="module")
def shared_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    write_data(folder)
    return folder


def _loads_or_is_refused(path):
    try:
        assert load_study(path).models
    except InputError as error:
        assert str(error).startswith(str(path))
        assert len(str(error).splitlines()) == 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(EDITS, min_size=1, max_size=3))
def test_a_mistyped_study_loads_or_is_refused_in_one_line(shared_folder, edits):
    changes = dict(edits)
    text = "".join(changes.get(index, piece) for index, piece in enumerate(PIECES))
    _loads_or_is_refused(edited(shared_folder, text=text))


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(STUDY)), st.integers(0, len(STUDY)), st.binary(max_size=6))
def test_a_study_with_damaged_bytes_loads_or_is_refused_in_one_line(shared_folder, start, length, junk):
    path = shared_folder / "study.yaml"
    path.write_bytes(STUDY[:start].encode() + junk + STUDY[start + length :].encode())
    _loads_or_is_refused(path)
