"""The evidence from a small budget: least squares first, then an emulator that only proposes.

A general sampler sees one number a simulation. Here each gives its whole vector of residuals, which changes
smoothly across a posterior, so a few dozen fix it. The one sampler then integrates the emulator at no cost,
and fresh simulations measure how far that is off.

    budget       which runs go this way, and the least that they need
    archive      every simulation so far
    emulator     the residuals about one mode
    basins       the modes, and whether the search for them is finished
    fit          the best fit, and its count of observations
    integration  the emulators' posteriors, and their check
    schedule     what to simulate next
    scouts       the first fits that rivals share
    conclusion   the estimates
    doubts       the warnings
"""
