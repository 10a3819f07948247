"""A comparison's findings, sorted for a reader: by the model that each concerns, and each said once."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from abcsubsim.findings import Finding, Gravity, Scope
from abcsubsim.inference.comparing import pooling
from abcsubsim.inference.comparing.wording import listed

if TYPE_CHECKING:
    from abcsubsim.inference.comparing.comparison import Comparison, ModelResult

_STRAINED, _CORRELATED = ("prior bound", "prior tail"), "correlated residuals"
_OUT_OF_THE_RUNNING = 1e-6
# Notices of these kinds are the rule, and ask nothing of the reader.
_USUAL = (
    _CORRELATED,
    "prior cut",
    "thinned levels",
    "levels ended early",
    "rival starts",
    *pooling.KINDS_AT_A_TOLERANCE,
)
_FAR_BEHIND = Finding(
    "priors far behind",
    Gravity.CAUTION,
    "Some models that are far behind press against the ends of their priors, and would gain from wider ones: "
    "{models}.",
)

Addressed = tuple[str, Finding]
"""A finding after the name of its model, which is empty if it is about them all."""


def _addressed(comparison: "Comparison") -> list[Addressed]:
    """The comparison's own findings. One that is about a single model has that model's name as its lead."""
    names = {f"{model.name}: ": str(model.name) for model in comparison.models}
    return [
        (names[each.lead], replace(each, lead="")) if each.lead in names else ("", each)
        for each in comparison.findings
    ]


def findings_about(model: "ModelResult", comparison: "Comparison", quoted: bool = False) -> list[Finding]:
    """The model's own, and those of the comparison that are not addressed to another model.

    With `quoted` they weigh as they do for the values to quote, and otherwise as they do for the plain ones.
    """
    pairs = zip(_addressed(comparison), comparison.findings, strict=True)
    shared = (each for (name, _), each in pairs if name in ("", str(model.name)))
    return [*(model.quoted_findings if quoted else model.findings), *shared]


def doubts_about(model: "ModelResult", comparison: "Comparison", quoted: bool = False) -> list[str]:
    return [str(each) for each in findings_about(model, comparison, quoted) if each.is_warning]


def strained_priors(model: "ModelResult") -> list[str]:
    """The parameters whose posterior presses against an end of the prior."""
    strained = (each for each in model.quoted_findings if each.kind in _STRAINED and each.is_warning)
    return list(dict.fromkeys(str(each.figures["name"]) for each in strained))


def gathered(
    comparison: "Comparison",
    models: Sequence["ModelResult"],
    in_doubt: Collection[str] = (),
    weighed: Collection[str] = (),
) -> tuple[list[Finding], list[Finding]]:
    """The findings on the answer, and those that it does not rest on. `models` has the best first.

    The sampling of those `in_doubt` could change the order, however far behind they are. For the others,
    doubts of the kinds that were `weighed` could not.
    """
    found = [(name, each, _is_aside(each, None)) for name, each in _addressed(comparison)]
    for model in models:
        far = model.weight < _OUT_OF_THE_RUNNING
        lost = far and model.name not in in_doubt
        found += [
            (
                str(model.name),
                each,
                _is_aside(each, model) or (lost and (each.gravity < Gravity.SERIOUS or each.kind in weighed)),
            )
            for each in model.quoted_findings
            if not (far and each.is_warning and each.kind in _STRAINED)
        ]
    found += [("", each, True) for each in _priors_far_behind(models)]
    return (
        merged((name, each) for name, each, aside in found if not aside),
        merged((name, each) for name, each, aside in found if aside),
    )


def _is_aside(finding: Finding, model: "ModelResult | None") -> bool:
    """A notice that is usual, or on the plain values where the robust ones are quoted."""
    unquoted = model is not None and model.robust_posterior is not None and finding.scope == Scope.PLAIN
    return not finding.is_warning and (unquoted or finding.kind in _USUAL)


def _priors_far_behind(models: Sequence["ModelResult"]) -> Iterator[Finding]:
    """A model that does not suit the data strains many of its priors, and one sentence does for them all."""
    far = [model for model in models if model.weight < _OUT_OF_THE_RUNNING]
    if parts := [f"{model.name} ({listed(own)})" for model in far if (own := strained_priors(model))]:
        yield _FAR_BEHIND.of(models=listed(parts))


def merged(findings: Iterable[Addressed]) -> list[Finding]:
    """The gravest first. One that several models share is given once, with the figures of the first."""
    alike: dict[tuple[object, ...], list[Addressed]] = {}
    for name, finding in findings:
        # Residuals are correlated at whichever lag shows it first.
        identity = (finding.kind,) if finding.kind == _CORRELATED else finding.identity
        # A warning must not vanish into another model's notice.
        alike.setdefault((finding.is_warning, *identity), []).append((name, finding))
    return sorted(map(_as_one, alike.values()), key=lambda finding: -finding.gravity)


def _as_one(alike: list[Addressed]) -> Finding:
    name, first = alike[0]
    same = list(dict.fromkeys(other for other, each in alike if other and str(each) == str(first)))
    if others := list(dict.fromkeys(other for other, _ in alike if other and other not in same)):
        key = f"_others{len(first.figures)}"  # A population's have been merged once already.
        first = replace(
            first,
            wording=f"{first.wording} Likewise {{{key}}}.",
            figures={**first.figures, key: listed(others)},
        )
    return first.after(f"{listed(same)}: ") if name else first
