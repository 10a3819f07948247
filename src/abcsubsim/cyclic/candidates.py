"""The models of the study that `fit` writes: laws and OpenSees materials, with priors scaled to the tests."""

import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from abcsubsim.errors import InputError
from abcsubsim.records.units import parse_unit
from abcsubsim.structures.law import PriorSpec, Scales
from abcsubsim.structures.laws import LAWS
from abcsubsim.structures.opensees import MATERIALS
from abcsubsim.study.opensees_simulator import require_opensees
from abcsubsim.study.specimens import are_length_and_force

DEFAULT_LAWS = ("bilinear", "menegotto_pinto", "pinching", "bouc_wen_baber_noori", "flag")
_OTHER_NAMES = {
    "elastic": "linear",
    "steel01": "bilinear",
    "steel02": "menegotto_pinto",
    "pinching4": "pinching",
    "bwbn": "bouc_wen_baber_noori",
    "selfcentering": "flag",
} | {name.lower(): name for name in MATERIALS}
# Smooth laws need fewer draws.
_OWN_BUDGETS = {"bouc_wen_baber_noori": 65_000, "menegotto_pinto": 40_000, "flag": 25_000}
# A small budget, and under a tenth of what differential evolution takes.
_RUNS_A_PARAMETER = 140
_STIFFNESS = ("e", "e0", "k", "k0", "ko", "ke")
_YIELD_STRENGTHS = ("menegotto_pinto", "UVCuniaxial", "BoucWen")
# A value that is this many times beyond its prior is in other units.
_FAR_OFF = 4


def parse_laws(text: str | None) -> tuple[str, ...]:
    """By their own names, or by OpenSees's."""
    if text is None:
        return DEFAULT_LAWS
    names = [each.strip() for each in text.split(",")]
    laws = [_OTHER_NAMES.get(name.lower(), name.lower().replace("-", "_")) for name in names]
    for name, law in zip(names, laws, strict=True):
        if law in MATERIALS:
            require_opensees(law)
        elif law not in LAWS:
            raise InputError(
                f"--laws: there is no law {name!r}. Choose from {', '.join([*LAWS, *MATERIALS])}. Any other "
                "OpenSees material needs priors: add it to the study.yaml that `fit` writes, where a comment "
                "shows how"
            )
    return tuple(dict.fromkeys(laws))


Fixed = Mapping[str, Mapping[str, float]]
"""By law and parameter, in the test's own units."""


def parse_fixed(texts: Sequence[str], laws: Sequence[str]) -> Fixed:
    """Each NAME=VALUE holds that parameter in every law that has it."""
    fixed: dict[str, dict[str, float]] = {}
    for text in texts:
        name, _, number = (each.strip() for each in text.partition("="))
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(
                f"--fix takes a name and a number in the test's units, as in E=200000, not {text!r}"
            )
        if not (found := {law: own for law in laws if (own := _parameter_named(name, law))}):
            known = dict.fromkeys(each for law in laws for each in _parameters(law))
            raise InputError(
                f"--fix: none of these laws has a parameter {name!r}. They have {', '.join(known)}"
            )
        for law, parameter in found.items():
            if fixed.setdefault(law, {}).setdefault(parameter, value) != value:
                raise InputError(f"--fix gives {parameter} two values. Keep one")
    return fixed


def _parameters(law: str) -> list[str]:
    return MATERIALS[law].parameters if law in MATERIALS else list(LAWS[law].parameters)


def _parameter_named(name: str, law: str) -> str | None:
    """A symbol of one letter means something else in each law, so only Steel02's serve."""
    names = {each: each for each in _parameters(law)} | dict.fromkeys(_STIFFNESS, "stiffness")
    if law in _YIELD_STRENGTHS:
        names["fy"] = "strength"
    if law == "menegotto_pinto":
        symbols = {each.symbol: own for own, each in LAWS[law].parameters.items() if each.symbol}
        names |= {unicodedata.normalize("NFKC", symbol).lower(): own for symbol, own in symbols.items()}
    return names.get(name.lower())


def about_fixed(fixed: Fixed, laws: Sequence[str]) -> Iterator[str]:
    for parameter, value in dict.fromkeys(pair for own in fixed.values() for pair in own.items()):
        holding = [law for law in laws if parameter in fixed.get(law, {})]
        where = "" if len(holding) == len(laws) else f", in {', '.join(holding)} only"
        yield f"{parameter} is held at {value:g}{where}."


@dataclass(frozen=True)
class Sizes:
    """What the priors are scaled to."""

    tests: Sequence[Scales]
    units: tuple[str, str]
    is_mostly_positive: bool

    @property
    def to_si(self) -> tuple[float, float] | None:
        """For a length and a force, which a study converts."""
        known = [unit for each in self.units if (unit := parse_unit(each))]
        return (known[0].to_si, known[1].to_si) if are_length_and_force(self.units) else None


def model_lines(law: str, sizes: Sizes, fixed: Mapping[str, float]) -> list[str]:
    """Its entry under `models`. Each prior spans those of all the tests."""
    if material := MATERIALS.get(law):
        specs = _spanning([material.priors(each) for each in sizes.tests])
        mirrored = ", mirrored: true" * (material.is_compressive and sizes.is_mostly_positive)
        factors, budget = dict.fromkeys(specs, 1.0), _RUNS_A_PARAMETER * max(len(specs) - len(fixed), 2)
        kind = f"material: {{type: {law}{mirrored}}}  # Its priors are in the test's own units."
    else:
        length, force = sizes.to_si or (1.0, 1.0)
        priors = _spanning([LAWS[law].priors(_converted(each, length, force)) for each in sizes.tests])
        parameters = LAWS[law].parameters
        specs = {name: priors.get(name, each.default or 0.0) for name, each in parameters.items()}
        factors = {name: each.to_si(length, force) for name, each in parameters.items()}
        kind, budget = f"law: {law}", _OWN_BUDGETS.get(law, 0)
    lines = [
        f"  {law}:",
        f"    {kind}",
        *[f"    max_simulations: {budget}"] * bool(budget),
        "    parameters:",
    ]
    for name, spec in specs.items():
        if name in fixed:
            _require_plausible(law, name, fixed[name], spec, factors[name])
        lines.append(
            f"      {name}: {f'{fixed[name] * factors[name]:.10g}' if name in fixed else prior_text(spec)}"
        )
    return lines


def _converted(scales: Scales, length: float, force: float) -> Scales:
    return replace(
        scales,
        stiffness=scales.stiffness * force / length,
        drift=scales.drift * length,
        force=scales.force * force,
    )


def _spanning(tests: Sequence[dict[str, PriorSpec]]) -> dict[str, PriorSpec]:
    priors = dict(tests[0])
    for name, spec in priors.items():
        if isinstance(spec, dict):
            (kind,) = spec
            ends = [end for each in tests if isinstance(own := each[name], dict) for end in own[kind]]
            priors[name] = {kind: [min(ends), max(ends)]}
    return priors


def _require_plausible(law: str, name: str, value: float, spec: PriorSpec, factor: float) -> None:
    if isinstance(spec, dict):
        ((kind, ends),) = spec.items()
        low, high = (end / factor for end in ends)
        # Beyond the priors of a material, OpenSees may end its process.
        slack = _FAR_OFF if kind == "loguniform" else 1 if law in MATERIALS else math.inf
        if slack < math.inf and not low / slack <= value <= high * slack:
            raise InputError(
                f"--fix: {value:g} does not suit the {name} of {law}, which for this test lies between "
                f"{low:.3g} and {high:.3g}. Give it in the test's own units"
            )


def prior_text(spec: PriorSpec) -> str:
    if not isinstance(spec, dict):
        return f"{spec:.4g}"
    ((kind, (low, high)),) = spec.items()
    return f"{{{kind}: [{low:.3g}, {high:.3g}]}}"
