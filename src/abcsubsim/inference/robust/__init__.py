"""Counting the data for what they are worth, when no model fits to the noise.

Each run measures its own effective count and keeps draws that cover the posterior at any count (`weighing`).
A comparison applies the count of its best fit to every model (`reweighting`), and needs no simulator.
"""
