"""The study that fits a test: its cleaned path, and the laws with priors scaled to it."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from abcsubsim.arrays import Floats
from abcsubsim.cyclic.columns import Choices
from abcsubsim.cyclic.path import CleanPath, clean_path
from abcsubsim.cyclic.raw_rows import RawRows
from abcsubsim.cyclic.reading import CyclicTest, FlawedTest, read_test
from abcsubsim.errors import InputError
from abcsubsim.records.units import parse_unit
from abcsubsim.reporting.markup.escaping import one_line
from abcsubsim.store.output_folder import OutputFolder
from abcsubsim.structures.law import PriorSpec, Scales
from abcsubsim.structures.laws import LAWS

STUDY, PATH, ROWS = "study.yaml", "path.csv", "raw_rows.csv"
DEFAULT_LAWS = ("bilinear", "menegotto_pinto", "pinching", "bouc_wen_baber_noori", "flag")
_OTHER_NAMES = {
    "elastic": "linear",
    "steel01": "bilinear",
    "steel02": "menegotto_pinto",
    "pinching4": "pinching",
    "bwbn": "bouc_wen_baber_noori",
    "selfcentering": "flag",
}
# Laws differ by several nats on any real test, so the evidence need not be known to hundredths.
SAMPLER = {"max_simulations": 95_000, "target_error": 0.1}
# Smooth laws need fewer draws.
_OWN_BUDGETS = {"bouc_wen_baber_noori": 65_000, "menegotto_pinto": 40_000, "flag": 25_000}


def parse_laws(text: str | None) -> tuple[str, ...]:
    """By their own names, or by those of their OpenSees twins."""
    if text is None:
        return DEFAULT_LAWS
    names = [each.strip() for each in text.split(",")]
    laws = [_OTHER_NAMES.get(name.lower(), name.lower().replace("-", "_")) for name in names]
    for name, law in zip(names, laws, strict=True):
        if law not in LAWS:
            raise InputError(
                f"--laws: there is no law {name!r}. Choose from {', '.join(LAWS)}. Any other OpenSees "
                f"material needs priors: add it to the {STUDY} that `fit` writes, where a comment shows how"
            )
    return tuple(dict.fromkeys(laws))


def plan_study(file: Path, choices: Choices, laws: Sequence[str]) -> dict[str, str]:
    return study_texts(file, *read_path(file, choices), laws)


def read_path(file: Path, choices: Choices) -> tuple[CyclicTest, CleanPath]:
    test = read_test(file, choices)
    try:
        path = clean_path(test.displacements, test.forces, test.units)
    except InputError as error:
        raise FlawedTest(f"{file}: {error}", test) from error
    return test, replace(path, notices=(*test.notices, *path.notices))


def study_texts(file: Path, test: CyclicTest, path: CleanPath, laws: Sequence[str]) -> dict[str, str]:
    """The text of each file of the study, by its name."""
    return {PATH: _path_text(test, path), STUDY: _study_text(file, test, path, laws), ROWS: test.raw.to_csv()}


def write_study(texts: dict[str, str], folder: OutputFolder) -> Path:
    with folder.publishing() as staging:
        for name, text in texts.items():
            if not folder.holds(name, text.encode()):
                (staging / name).write_bytes(text.encode())
    return folder.path / STUDY


def raw_rows_of(forces: Floats, folder: Path) -> RawRows | None:
    """Those in the folder, if its path has these forces: another study may have been run there since."""
    try:
        lines = (folder / PATH).read_text(encoding="utf-8").splitlines()[1:]
        own = np.array([float(force) for line in lines if (force := line.partition(",")[2])])
        same = own.shape == forces.shape and np.allclose(own, forces, rtol=1e-9, atol=0)
        return RawRows.from_csv((folder / ROWS).read_text(encoding="utf-8")) if same else None
    except (OSError, ValueError):
        return None


def _path_text(test: CyclicTest, path: CleanPath) -> str:
    names = (
        f"{name} ({unit})" if unit else name for name, unit in zip(test.quantities, test.units, strict=True)
    )
    pairs = zip(path.displacements.tolist(), path.forces.tolist(), strict=True)
    return "\n".join([",".join(names), *(f"{x!r},{'' if math.isnan(f) else repr(f)}" for x, f in pairs), ""])


def _study_text(file: Path, test: CyclicTest, path: CleanPath, laws: Sequence[str]) -> str:
    length, force = (parse_unit(unit) if unit else None for unit in test.units)
    scales, system = path.scales, f"in the units of {PATH}"
    if length and force and (length.quantity, force.quantity) == ("displacement", "force"):
        stiffness = scales.stiffness * force.to_si / length.to_si
        scales, system = (
            Scales(stiffness, scales.drift * length.to_si, scales.force * force.to_si),
            "in m and N",
        )
    lines = [
        f"# Written by `abcsubsim fit`. Edit it, and then: abcsubsim run {STUDY} --out FOLDER",
        f"name: {_quoted(one_line(file.stem)[:60].strip() or 'test')}",
        *(["notices:", *(f"  - {_quoted(notice)}" for notice in path.notices)] if path.notices else []),
        "",
        f"# {one_line(test.source)}",
        "# The test, at even steps of travel. A row without a force is only passed through.",
        f"excitation: {{file: {PATH}, column: 1, quantity: displacement}}",
        f"measurements: {{file: {PATH}, channels: [{{column: 2, quantity: force}}]}}",
        "",
        f"# The priors are scaled to the test, and are {system}.",
        "models:",
    ]
    for name in laws:
        priors = LAWS[name].priors(scales)
        lines += [f"  {name}:", f"    law: {name}"]
        lines += [f"    max_simulations: {_OWN_BUDGETS[name]}"] if name in _OWN_BUDGETS else []
        lines.append("    parameters:")
        for parameter, kind in LAWS[name].parameters.items():
            spec = priors.get(parameter, kind.default)
            assert spec is not None
            lines.append(f"      {parameter}: {_prior_text(spec)}")
    strength, stiffness = path.scales.force, path.scales.stiffness
    lines += [
        f"  # Any OpenSees material may join them. Its priors are in the units of {PATH}.",
        "  # steel:",
        "  #   material: {type: Steel4, arguments: [fy, E, -kin, b, 20, 0.9, 0.15]}",
        "  #   parameters:",
        f"  #     fy: {_prior_text({'loguniform': [strength / 10, 2 * strength]})}",
        f"  #     E: {_prior_text({'loguniform': [stiffness / 5, 5 * stiffness]})}",
        "  #     b: {uniform: [0, 0.3]}",
        "",
        "sampler:",
        *(f"  {key}: {value}" for key, value in SAMPLER.items()),
        "",
    ]
    return "\n".join(lines)


def _quoted(text: str) -> str:
    return json.dumps(one_line(text), ensure_ascii=False)


def _prior_text(spec: PriorSpec) -> str:
    if not isinstance(spec, dict):
        return f"{spec:.4g}"
    ((kind, (low, high)),) = spec.items()
    return f"{{{kind}: [{low:.3g}, {high:.3g}]}}"
