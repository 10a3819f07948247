"""How a run divides its budget, and the values that tune its search and its sampler.

None of them is an assumption about the data. A poor value costs simulations, or widens the stated error.
"""

from typing import NamedTuple


class Shares(NamedTuple):
    """The most that each step may take of what is left when it starts. `levels/planning` has the levels'."""

    all_sampling: float = 0.94
    """The rest is for the last count of the observations, and for the causes of a poor fit."""
    larger_levels: float = 0.1
    first_wave: float = 0.35
    reserve: float = 0.5
    """For the robust target, if the model misfits and has many parameters. The rest is shared as follows."""
    lineages: float = 0.5
    later_waves: float = 0.45
    extra_wave: float = 0.1
    """From points that something else has found, or at a finer time step."""
    evolution: float = 0.35
    counting: float = 0.25
    leading_target: float = 0.8
    """Of several: for its proposal, and again for its final draws."""
    other_target: float = 0.4
    tempering: float = 0.4
    """Of its target's share, as is the next."""
    adaptation: float = 0.5


SHARES = Shares()

# The search.
WAVE = 32  # Starts side by side. More would waste steps before they can merge.
USUAL_STEPS = 10  # Of one start, to size a wave.
PATIENCE = 60_000  # The simulations that go by without a find, if half of the starts end at their own mode.
LEAST_SEARCH = 2000  # Even a search that agrees at once tries some hops.
FIND_NATS = 0.02  # A wave that adds less to the log evidence has found nothing.
FEW_DIMENSIONS = 5  # Up to here, starts can cover the prior.
LINEAGES = 128  # They miss a mode that draws a twentieth of them once in 700 times.
HALVING = ((1 / 4, 2), (1 / 8, 3), (1 / 16, 4))  # The share that goes on, and the hops of each.
FINALISTS = 6  # A repeat ends below them all once in 64 times.
FINALISTS_FROM_LEVELS = 2  # No more, since searches that start in the same levels may share their luck.
MOST_MODES = 300  # Each costs time in every density.
TIED_NATS = 0.5  # Another seed may well take an end that is this close for the best.
EVOLUTIONS = 3  # The fewest whose scatter says something.
POPULATION_A_DIMENSION = 3  # A smaller one collapses before it arrives.
ROUGH_NATS = 1.0  # A run cannot know what it misses on a rough likelihood. Its error says at least this.

# Small budgets.
LEAST_RUNS_A_DIMENSION = 10  # One search, one batch to learn from, and one to check with.
LEVEL_RUNS_A_DIMENSION, LEVEL_RUNS = 300, (1000, 3000)  # From here on, levels and their search are safe.
BATCH = 8  # Simulations come in multiples of it, to fill the workers.
RIVAL_STARTS = 2  # Each costs a search.
ENOUGH_AT_NOISE = 6  # Of the starts and the best mode's visits together: three of three, or two of four.
ENOUGH_AT_MISFIT = 14  # Seven of seven, or two of twelve. A wrong model has modes that few starts reach.
STARTS_TO_RULE_OUT = 4  # A fit to the noise draws over half of all starts, so these miss it once in 20 times.
GOOD_SCATTER = 0.1  # In nats a run. A batch then gives the evidence to the usual target error.
LEAST_CHECKS = 3  # Fewer ratios have no scatter worth the name.
DISTURBED_SHARE = 0.16  # Of the budget, for process noise.
FEW_FAILURES = 0.1  # A larger share may be a whole region, which an emulator should not bridge.
MOST_EMULATED_POINTS, MOST_EMULATED_MODES, MOST_EMULATED_ROUNDS = 400, 4, 40  # They bound our own time.

# The targets.
LEAST_DISTURBANCES = 24  # Every eight give one direction in which to fit the process noise.
OTHER_COUNT = 1.5  # Counts closer than this factor can share a proposal.

# SMC.
POOR_EFFICIENCY = 0.08  # Below it a pilot has too few effective draws to fit a better proposal to.
MISSED_ALONE = 0.02  # Missing this share of the mass is missing the usual target error.
MISSED_EACH = 0.15  # With several targets, the others' draws reach a smaller share.
UNTEMPERED_NATS = 0.15  # How seeds scatter where SMC was called for, and had no room.
TEMPERING_CLOUDS = 60  # With fewer clouds of particles in the budget, SMC would not arrive.
KEPT_SHARE = 0.35  # Of a stage's effective sample size. Larger takes more stages.
SWEEPS = 3  # They move two particles in three.
ACCEPTANCE = 0.3  # Near the best rate of a random walk.
POINTS_A_DIMENSION = 12  # That a component needs for its covariance.
MOST_FITTED_COMPONENTS = 10  # More cost time in every density, and fit noise.

# Adaptation.
GOOD_EFFICIENCY = 0.3  # Beyond it, another round costs more than it saves.
GAUSSIAN_EFFICIENCY = 0.6  # What a Gaussian posterior gives at the least. It falls slowly with the dimension.
PILOT_ROUNDS = 3  # Of refitting to pilots alone, before Markov chains are used.
IDLE_ROUNDS = 4  # Without progress, after which another is not worth its simulations.
MOST_ROUNDS = 40  # Of adaptation, or stages of SMC, so that each ends.
MOST_SPLIT_COMPONENTS = 24  # Enough to follow a long ridge in pieces.
SLACK_NATS = 0.05  # A difference of evidences that is not worth a round.
STRETCH = 2.5  # A posterior may be a ridge that goes on beyond the ends of the core.

# The final draws.
LEAST_DRAWS = 30  # Fewer give no error worth stating.
EFFECTIVE_ALONE = 1500  # For the posterior's moments, and the error estimate itself.
EFFECTIVE_EACH = 600  # With several targets. The count is too uncertain for finer intervals.
SD_EFFECTIVE = 0.4  # Each standard deviation is sought as well as from a fifth of that many Gaussian draws.
ATTEMPTS = 4  # Each takes more draws than the one before.
TRIAL_CLOUDS = 8  # The clouds of draws after which an attempt is judged.
LEAST_EFFICIENCY = 0.04  # One that is then less efficient than this is given up.
SPOILED = 0.05  # It is given up at once if it has only this share of its pilot's efficiency.
PASSABLE_ERROR = 0.07  # With poor weights and no hope of better ones, this will do.
TOO_FEW_EFFECTIVE = 100  # Twice what earns a warning, since a comparison may apply another count.
RESERVE_A_DIMENSION = 5000  # A few more rounds and their draws, each of the attempts.
LARGEST_BATCH = 50_000  # It bounds the memory.
STEP_CHECK_DRAWS = 23  # With the best fit they fill three vectors of the built-in simulator.
THIN_LEVELS_NATS = 0.5  # About how much of P(D(ε)) the smallest levels lose, with eleven parameters.
POSTERIOR_DRAWS = 4000  # They give the ends of a 95 % interval to 0.04 standard deviations.
