"""Moves grow a Markov chain from each seed of a level, within the level's tolerance. One move a file.

Each has a `FIRST_SCALE`, a number of `ISLANDS`, `most_simulations(settings)` for a level, and `grow`.
"""
