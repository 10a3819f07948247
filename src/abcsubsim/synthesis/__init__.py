"""Noisy measurements of a building whose parameters are known."""
