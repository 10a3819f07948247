"""Plots that draw into given axes. They take SI values, and an `Axis` that says how to show them."""
