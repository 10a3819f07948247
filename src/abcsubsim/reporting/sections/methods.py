"""A paragraph of methods for this very run, for the user to adapt."""

from collections.abc import Iterator

from abcsubsim.inference.comparing.comparison import LIMIT
from abcsubsim.reporting.markup.formatting import counted, listed
from abcsubsim.reporting.markup.page import Section, folded, paragraph
from abcsubsim.reporting.sections.context import Context
from abcsubsim.reporting.sections.parameters import priors_text

TITLE = "Methods"
ADAPT = "Adapt this for a paper. figures/ has this page's figures as SVG, and tables/ its tables as CSV."
_PAPER = (
    "Vakilzadeh, Beck and Abrahamsson (2016), Using approximate Bayesian computation by subset simulation "
    "for efficient posterior assessment of dynamic state-space model classes, arXiv:1608.01455."
)
_ADJUSTMENT = (
    "Ribatet, Cooley and Davison (2012), Bayesian inference from composite likelihoods, with an "
    "application to spatial extremes, Statistica Sinica 22, 813."
)


def methods_section(context: Context, more: str = "") -> Section:
    """`more` is what was then done with the runs."""
    references = [_PAPER, *[_ADJUSTMENT] * context.comparison.is_tempered]
    first, *others = (
        paragraph(f"The priors of {model.name}: {priors_text(model) or 'it has no free parameter.'}", "note")
        for model in context.models
    )
    words = paragraph(" ".join(filter(None, [*_sentences(context), more])))
    rivals = [folded("The rivals' priors", others)] if others else []
    return Section(
        TITLE, [words, first, *rivals, *(paragraph(each, "note") for each in (*references, ADAPT))]
    )


def _sentences(context: Context) -> Iterator[str]:
    comparison, first = context.comparison, context.first_run(context.models[0])
    runs, names = (
        [run for model in context.models for run in model.runs],
        [str(model.name) for model in comparison.models],
    )
    version = first.versions.get("abcsubsim", "")
    yield (
        f"We fitted {counted(len(names), 'model')} ({listed(names)}) to "
        f"{counted(first.run.data_count, 'measured value')}, with abcsubsim {version}".rstrip()
        + " (after Vakilzadeh, Beck and Abrahamsson, 2016)."
    )
    if first.observations.is_of_modes:
        yield (
            "Each frequency and shape had a Gaussian model error, alike in every set and of an inferred "
            "level."
        )
    else:
        kinds = dict.fromkeys(
            own[0].prediction_error.replace("ar1", "AR(1)") for own in context.stored.values()
        )
        yield (
            f"The prediction errors were Gaussian and {' or '.join(kinds)}, with their variance profiled out."
        )
    if comparison.basis != LIMIT:
        yield f"Subset simulation gave each evidence at the tolerance {comparison.common_tolerance:.3g}."
    elif context.has_emulated_runs:
        yield (
            "Each marginal likelihood came from importance sampling, on an emulator where the budget was "
            "small."
        )
    else:
        yield (
            "Subset simulation and a multistart search found each posterior, and importance sampling its "
            "evidence."
        )
    if comparison.is_tempered:
        yield (
            "Since the residuals were not independent, the likelihood was tempered to "
            f"{context.models[0].effective_count:,.0f} effective observations (Ribatet, Cooley and Davison, "
            "2012)."
        )
    weights = {each.name: each.prior_probability for each in context.standings}
    if len(set(weights.values())) > 1:
        yield (
            "The prior probabilities were "
            f"{listed([f'{each:.2g} for {name}' for name, each in weights.items()])}."
        )
    elif len(weights) > 1:
        yield "The models were equally probable beforehand."
    yield (
        f"This took {counted(sum(run.simulations for run in runs), 'simulation')} in all, in "
        f"{counted(len(context.models[0].runs), 'run')} of each model, with the seed {first.run.seed}."
    )
