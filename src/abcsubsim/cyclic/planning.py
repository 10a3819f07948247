"""The study that fits one test or several: their cleaned paths, their characteristics, and its own text."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.candidates import DEFAULT_LAWS as DEFAULT_LAWS  # Released under this module.
from abcsubsim.cyclic.candidates import Fixed, Sizes, about_fixed, model_lines, prior_text
from abcsubsim.cyclic.candidates import parse_laws as parse_laws
from abcsubsim.cyclic.characteristics import Tables, tables_of, texts_of
from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.path import CleanPath, clean_path
from abcsubsim.cyclic.raw_rows import RawRows
from abcsubsim.cyclic.reading import CyclicTest, FlawedTest, in_units, read_test
from abcsubsim.errors import InputError
from abcsubsim.reporting.markup.escaping import one_line
from abcsubsim.store.output_folder import OutputFolder

STUDY, PATH, ROWS = "study.yaml", "path.csv", "raw_rows.csv"
# Laws differ by several nats on any real test, so the evidence need not be known to hundredths.
SAMPLER = {"max_simulations": 95_000, "target_error": 0.1}


@dataclass(frozen=True)
class NamedTest:
    name: str
    test: CyclicTest
    path: CleanPath

    @property
    def characteristics(self) -> Tables:
        return tables_of(self.name, *self.path.rows, self.test.units)


def plan_study(file: Path, choices: Choices, laws: Sequence[str]) -> dict[str, str]:
    return series_texts([NamedTest(lone_name(file), *read_path(file, choices))], laws)


def read_path(file: Path, choices: Choices, like: CyclicTest | None = None) -> tuple[CyclicTest, CleanPath]:
    """The test is converted to the units of `like`."""
    test = read_test(file, choices)
    try:
        test = in_units(test, like) if like else test
        path = clean_path(test.displacements, test.forces, test.units)
    except InputError as error:
        raise FlawedTest(f"{file}: {str(error).rstrip('.')}. {test.source}", test) from error
    return test, replace(path, notices=(*test.notices, *path.notices))


def lone_name(file: Path) -> str:
    return one_line(file.resolve().name if file.is_dir() else file.stem)[:60].strip() or "test"


def series_texts(
    fitted: Sequence[NamedTest],
    laws: Sequence[str],
    fixed: Fixed | None = None,
    held_out: Sequence[NamedTest] = (),
    scaled_to: Sequence[NamedTest] = (),
) -> dict[str, str]:
    """The text of each file of the study, by its name. By default the priors are scaled to `fitted`."""
    every, fixed = [*fitted, *held_out], fixed or {}
    files = {each.name: path_name(each.name, len(fitted) == 1 and each is fitted[0]) for each in every}
    notices = [*_notices(every), *about_fixed(fixed, laws)]
    title = fitted[0].name + f" and {len(fitted) - 1} more" * (len(fitted) > 1)
    lines = [
        f"# Written by `abcsubsim fit`. Edit it, and then: abcsubsim run {STUDY} --out FOLDER",
        f"name: {_quoted(title)}",
        *(["notices:", *(f"  - {_quoted(notice)}" for notice in notices)] if notices else []),
        "",
        "# A test is at even steps of travel. A row without a force is only passed through.",
        *(_events(every, len(fitted), files) if len(every) > 1 else _event(every[0], PATH)),
        "",
        *_models(laws, scaled_to or fitted, fixed),
        "",
        "sampler:",
        *(f"  {key}: {value}" for key, value in SAMPLER.items()),
        "",
    ]
    return {
        **{files[each.name]: _path_text(each.test, each.path) for each in every},
        STUDY: "\n".join(lines),
        **({ROWS: fitted[0].test.raw.to_csv()} if len(fitted) == 1 else {}),
        **texts_of(*(each.characteristics for each in every)),
    }


def _notices(tests: Sequence[NamedTest]) -> Iterator[str]:
    """Each once, after the names of its tests unless all have it."""
    for notice in dict.fromkeys(notice for each in tests for notice in each.path.notices):
        names = [each.name for each in tests if notice in each.path.notices]
        yield notice if len(names) == len(tests) else f"{', '.join(names)}: {notice}"


def path_name(test: str, is_fitted_alone: bool) -> str:
    return PATH if is_fitted_alone else f"path_{test}.csv"


def write_study(texts: dict[str, str], folder: OutputFolder) -> Path:
    with folder.publishing() as staging:
        for name, text in texts.items():
            if not folder.holds(name, text.encode()):
                (staging / name).write_bytes(text.encode())
    return folder.path / STUDY


def has_forces(path_file: Path, forces: Floats) -> bool:
    """Whether `fit` wrote this file for them. Another study may have been run in its folder since."""
    try:
        lines = path_file.read_text(encoding="utf-8").splitlines()[1:]
        own = np.array([float(force) for line in lines if (force := line.partition(",")[2])])
    except (OSError, ValueError):
        return False
    return own.shape == forces.shape and np.allclose(own, forces, rtol=1e-9, atol=0)


def raw_rows_of(forces: Floats, folder: Path) -> RawRows | None:
    """Those in the folder, if its path has these forces."""
    try:
        text = (folder / ROWS).read_text(encoding="utf-8")
        return RawRows.from_csv(text) if has_forces(folder / PATH, forces) else None
    except (OSError, ValueError):
        return None


def _path_text(test: CyclicTest, path: CleanPath) -> str:
    names = (
        f"{name} ({unit})" if unit else name for name, unit in zip(test.quantities, test.units, strict=True)
    )
    pairs = zip(path.displacements.tolist(), path.forces.tolist(), strict=True)
    return "\n".join([",".join(names), *(f"{x!r},{'' if math.isnan(f) else repr(f)}" for x, f in pairs), ""])


def _event(test: NamedTest, file: str) -> list[str]:
    name = file if file == PATH else _quoted(file)
    return [
        f"# {one_line(test.test.source)}",
        f"excitation: {{file: {name}, column: 1, quantity: displacement}}",
        f"measurements: {{file: {name}, channels: [{{column: 2, quantity: force}}]}}",
    ]


def _events(tests: Sequence[NamedTest], fitted: int, files: dict[str, str]) -> list[str]:
    lines = ["error_level: relative  # So that the cleanest test does not rule."] * (fitted > 1) + ["events:"]
    for place, test in enumerate(tests):
        own = [*["use: validation"] * (place >= fitted), *_event(test, files[test.name])]
        lines += [f"  {_quoted(test.name)}:", *(f"    {line}" for line in own)]
    return lines


def _models(laws: Sequence[str], tests: Sequence[NamedTest], fixed: Fixed) -> list[str]:
    first = tests[0].path
    is_positive = bool(first.displacements.max() > -first.displacements.min())
    sizes = Sizes([each.path.scales for each in tests], tests[0].test.units, is_positive)
    strength, stiffness = first.scales.force, first.scales.stiffness
    system = "in m and N" if sizes.to_si else "in its own units"
    return [
        f"# The priors are scaled to the test, and a law's are {system}.",
        "models:",
        *(line for law in laws for line in model_lines(law, sizes, fixed.get(law, {}))),
        "  # Any OpenSees material may join them. Its priors are in the test's own units.",
        "  # steel:",
        "  #   material: {type: Steel4, arguments: [fy, E, -kin, b, 20, 0.9, 0.15]}",
        "  #   parameters:",
        f"  #     fy: {prior_text({'loguniform': [strength / 10, 2 * strength]})}",
        f"  #     E: {prior_text({'loguniform': [stiffness / 5, 5 * stiffness]})}",
        "  #     b: {uniform: [0, 0.3]}",
    ]


def _quoted(text: str) -> str:
    return json.dumps(one_line(text), ensure_ascii=False)
