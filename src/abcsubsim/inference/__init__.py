"""Priors, samplers and evidence. Knows nothing of structures, study files or plots."""
