"""YAML as people write and save it."""

import pytest
from support.study_files import STUDY, edited, refusal

from abcsubsim.inference.models.priors import Uniform
from abcsubsim.study.keys.study import read_study_file
from abcsubsim.study.limits import MAX_STUDY_BYTES


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_and_line_ends_give_the_same_study(tmp_path, encoding, newline):
    path = tmp_path / "study.yaml"
    path.write_bytes(f"name: Brücke 橋\n{STUDY}".replace("\n", newline).encode(encoding))
    study = read_study_file(path)
    assert (study.title, study.masses) == ("Brücke 橋", (1e5, 8e4))


@pytest.mark.parametrize(("encoding", "word"), [("cp1252", "Brücke…"), ("cp1251", "мост"), ("cp932", "橋")])
def test_a_code_page_is_harmless_in_a_comment_and_refused_in_a_name(tmp_path, encoding, word):
    path = tmp_path / "study.yaml"
    path.write_bytes(f"# {word}\nreplicates: 2  # {word}\n{STUDY}".encode(encoding))
    assert read_study_file(path).replicates == 2
    path.write_bytes(f"{STUDY}name: {word}\n".encode(encoding))
    assert "line 19: this line is not UTF-8" in refusal(path)


def test_indentation_may_be_no_break_spaces(tmp_path):
    assert read_study_file(edited(tmp_path, text=STUDY.replace("  ", "\u00a0\u00a0"))).masses == (1e5, 8e4)


@pytest.mark.parametrize(
    ("written", "meant"),
    [("2.5e8", 2.5e8), ("25E+7", 2.5e8), ("'2.5e8'", 2.5e8), ("1_000", 1000), ("010", 10), (".5", 0.5)],
)
def test_numbers_mean_what_they_say(tmp_path, written, meant):
    assert read_study_file(edited(tmp_path, "8e4", written)).masses[1] == meant


@pytest.mark.parametrize("name", ["no", "1.10", "null", "2020-01-01", "1:30"])
def test_a_model_keeps_its_name(tmp_path, name):
    assert list(read_study_file(edited(tmp_path, "M1:", f"{name}:")).models) == [name]


def test_aliases_and_merges_share_parameters(tmp_path):
    second = "  M2:\n    law: linear\n    parameters: {<<: *base, damping: 2e5}\nsampler:"
    study = read_study_file(edited(tmp_path, "parameters:", "parameters: &base", "sampler:", second))
    assert study.parameters("M2").priors == {"stiffness": Uniform(1e7, 2.5e8)}
    assert [study.parameters(name).fixed["damping"] for name in study.models] == [1e5, 2e5]


def _doubling(first, later):
    return first + "".join(later.format(new=level + 1, old=level) for level in range(15))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "the file is empty"),
        ("# only a comment\n", "the file is empty"),
        ("- 1\n- 2\n", "expected `key: value` pairs"),
        (f"{STUDY}---\n{STUDY}", "line 20: a second document"),
        ("a: " + "[" * 50_000, "limit of 20 levels"),
        ("a: &a [*a]", "limit of 20 levels"),
        ("a: &a {<<: *a}", "limit of 20 levels"),
        (_doubling("a0: &a0 [x]\n", "a{new}: &a{new} [*a{old}, *a{old}, *a{old}]\n"), "50,000 entries"),
        (
            _doubling("a0: &a0 {x: 1}\n", "a{new}: &a{new} {{<<: [*a{old}, *a{old}, *a{old}]}}\n"),
            "50,000 entries",
        ),
        ("#" * (MAX_STUDY_BYTES + 1), "limit of 1,000,000"),
        ("seed: 1\nname: a\x07", "line 2: a control character"),
        ("\x00\x01\x02\x00\x00\x05 binary", "not a text file"),
        ('name: "\\UFFFFFFFF"', "Use single quotes"),
    ],
    ids=lambda value: value[:24].encode("unicode_escape").decode(),
)
def test_what_is_no_study_is_refused(tmp_path, text, expected):
    message = refusal(edited(tmp_path, text=text))
    assert message.startswith(str(tmp_path / "study.yaml"))
    assert expected in message


def test_a_tag_constructs_nothing(tmp_path):
    made = tmp_path / "made"
    message = refusal(edited(tmp_path, "seed: 1", f"seed: !!python/object/apply:os.mkdir ['{made}']"))
    assert "line 1, seed: the tag" in message
    assert not made.exists()


def test_a_missing_study_and_a_folder_are_refused(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.yaml")
    assert "a folder" in refusal(tmp_path)
