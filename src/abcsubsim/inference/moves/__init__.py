"""Moves grow a Markov chain from each seed of a level, within the level's tolerance. One move a file.

Each has a FIRST_SCALE and `grow(evaluator, previous, seeds, tolerance, scale, settings, rng) -> Growth`, where
`seeds` are rows of the previous level's population, in random order.
"""
