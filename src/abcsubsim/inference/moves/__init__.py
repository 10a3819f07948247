"""Moves grow a Markov chain from each seed of a level, within the level's tolerance. One move a file.

Each has a `FIRST_SCALE`, `most_simulations(settings)` for a level, and `grow`, whose `seeds` are rows of the
previous level's population in random order.
"""
