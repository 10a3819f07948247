"""How much of a budget the levels may take, so that they never eat what the limit needs."""

from dataclasses import replace

from abcsubsim.inference.settings import MIN_SEEDS, Settings

USUAL_LEVELS = 15
# What a limit usually takes, and what a hard one may.
USUAL_LIMIT, _HARD_LIMIT = 30_000, 200_000
_LEAST_SHARE = 0.15


def share_of_levels(simulations: float) -> float:
    """Of a budget with that many simulations left."""
    simulations = max(simulations, 1)
    return max(_LEAST_SHARE, min(1 - USUAL_LIMIT / simulations, 0.5), 1 - _HARD_LIMIT / simulations)


def thinned(settings: Settings, simulations: float) -> Settings:
    """With so few samples that the usual number of levels fit in that many simulations."""
    if settings.samples * USUAL_LEVELS <= simulations:
        return settings
    unit = settings.seeds // settings.group_size if settings.move == "paper" else 1
    units = max(int(simulations / USUAL_LEVELS / settings.chain_length / unit), -(-MIN_SEEDS // unit))
    samples = min(units * unit * settings.chain_length, settings.samples)
    return replace(settings, samples=samples, level_probability=1 / settings.chain_length)
