"""From a finished ABC-SubSim run to the evidence and the posterior as ε → 0.

In the limit the evidence is an ordinary integral of the profile likelihood over the prior. Two starts look
for its mass: one tempers the last level onwards (`tempering`), the other climbs to peaks from samples of
every level (`climbing`). What they find only shapes a proposal. The estimate comes from fresh, independent
draws of that proposal (`importance`), so no Markov chain has to have converged for it and its error to be
right.
"""
