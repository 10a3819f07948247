"""The kernel's own rows of a story, which lie below the law's, and its columns of parameters."""

from abcsubsim.structures.law import OUTCOME

ROWS = 11 - OUTCOME
# The floor above the story. With step h, velocities are held times h, accelerations times h², and the
# mobility is h²/m.
POSITION, INCREMENT, ACCELERATION, ACCELERATION_BEFORE, ACCELERATION_EARLIER = range(-ROWS, 5 - ROWS)
DASHPOT, DRAG, MOBILITY, GROUND, SPRING, KIND_ROW = range(5 - ROWS, OUTCOME)

# A story's parameters: these, which of the kernel's laws it has, that law's, and the weights of the inputs.
INITIAL_STATE = ("initial_displacement", "initial_velocity")
COLUMNS = ("damping", "rayleigh_mass", "rayleigh_stiffness", "mass", *INITIAL_STATE)
DAMPING, RAYLEIGH_MASS, RAYLEIGH_STIFFNESS, MASS, INITIAL_DISPLACEMENT, INITIAL_VELOCITY = range(6)
LAW = len(COLUMNS) + 1
KIND = -1
"""Counted from the law's first column."""
