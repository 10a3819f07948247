"""From a finished ABC-SubSim run to the evidence and the posterior as ε → 0.

In the limit the evidence is an ordinary integral of the likelihood over the prior. Climbs from samples of
every level look for its peaks (`climbing`). Where those do not explain it, the last level is also tempered
onwards (`tempering`). What they find only shapes a proposal (`adapting`). The estimate comes from fresh,
independent draws of that proposal (`importance`), so no Markov chain has to have converged for it and its
error to be right.
"""
