"""The materials as files: JSON for programs, and Python and Tcl that a reviewer can read."""

import json
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from abcsubsim.cyclic.advice import advice, material_error, objection
from abcsubsim.cyclic.advice import unidentified as unidentified  # Released under this module.
from abcsubsim.cyclic.digits import argument_text
from abcsubsim.cyclic.twins import DRAWS as DRAWS
from abcsubsim.cyclic.twins import Material
from abcsubsim.cyclic.twins import best_run as best_run
from abcsubsim.cyclic.twins import longest_step as longest_step
from abcsubsim.cyclic.twins import materials_of as materials_of
from abcsubsim.cyclic.twins import posterior_rows as posterior_rows
from abcsubsim.inference.comparing.comparison import Comparison
from abcsubsim.reporting.markup.files import write_text
from abcsubsim.reporting.markup.formatting import listed
from abcsubsim.study.specimens import SpecimenUnits

FILES = ("materials.json", "materials.py", "materials.tcl", "material_draws.json")


def write_materials(
    comparison: Comparison, materials: Sequence[Material], units: SpecimenUnits, folder: Path
) -> None:
    def stated(material: Material) -> dict[str, object]:
        more = {"step": material.step, "opensees": material.version, "mirrored": material.is_mirrored}
        return {"type": material.type, "arguments": material.arguments} | {k: v for k, v in more.items() if v}

    best = {each.key: stated(each) for each in materials}
    draws = {each.key: {"type": each.type, "arguments": each.draws} for each in materials}
    heading = [
        "OpenSees materials that abcsubsim fitted to cyclic tests, best first.",
        "Each starts unloaded, at zero.",
        units_text(units),
        f"Verdict: {comparison.verdict}.",
        *(f"Warning: {each}" for each in comparison.verdict.warnings),
        *advice(comparison, materials),
    ]
    python = [*map(_comment, heading), "import openseespy.opensees as ops"]
    tcl = list(map(_comment, heading))
    for tag, each in enumerate(materials, 1):
        about = ["", *map(_comment, _about(each, comparison, units))]
        python += [*about, python_line(each, tag)]
        tcl += [*about, tcl_line(each, tag)]
    texts = (json.dumps(best, indent=2), "\n".join(python), "\n".join(tcl), json.dumps(draws))
    for name, text in zip(FILES, texts, strict=True):
        write_text(folder / name, text + "\n")


def units_text(units: SpecimenUnits) -> str:
    return f"Units: {listed(list(units.units)) if all(units.units) else 'those of the test'}."


def _about(material: Material, comparison: Comparison, units: SpecimenUnits) -> list[str]:
    lines = [f"{material.key}: error {material_error(comparison, material.model)}"]
    if against := objection(comparison, material.model):
        lines = [f"Not advised: {material.key} {against}."]
    step = f"steps of at most {material.step or 0:g} {units.units[0]}".rstrip()
    if material.version:
        lines.append(f"Fitted in OpenSeesPy {material.version}, in {step}. Other versions may differ.")
    elif material.step:
        lines.append(f"Drive it in {step}, for the fitted force within 1 % RMS.")
    if material.is_mirrored:
        lines.append("The test counts compression as positive. This material counts it as negative.")
    pairs = zip(material.names, material.arguments, strict=True)
    named = ", ".join(f"{name}={argument_text(value)}" for name, value in pairs if name)
    return lines + textwrap.wrap(
        named, 100, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )


def python_line(material: Material, tag: int) -> str:
    words = (material.type, tag, *material.arguments)
    texts = (json.dumps(each) if isinstance(each, str) else argument_text(each) for each in words)
    return f"ops.uniaxialMaterial({', '.join(texts)})"


def tcl_line(material: Material, tag: int) -> str:
    """A study allows only plain words as a material's type and flags, so none needs quoting."""
    return " ".join(map(argument_text, ("uniaxialMaterial", material.type, tag, *material.arguments)))


def _comment(text: str) -> str:
    """Tcl reads braces and backslashes even in a comment, so only plain characters pass."""
    return "# " + re.sub(r"[^A-Za-z0-9_ .,:;'()%/+=-]", "?", re.sub(r"\s", " ", text.replace("±", "+/-")))
