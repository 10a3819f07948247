"""The kernel's own rows of a story, which lie below the law's, and its columns of parameters."""

from abcsubsim.structures.law import OUTCOME

# The floor above the story. With step h, velocities are held times h and accelerations times h².
ROWS = 7 - OUTCOME
POSITION, INCREMENT, ACCELERATION, ACCELERATION_BEFORE, ACCELERATION_EARLIER, DASHPOT, DRAG = range(
    -ROWS, OUTCOME
)

# A story's parameters: these, and then the law's.
COLUMNS = ("damping", "rayleigh_mass", "rayleigh_stiffness")
DAMPING, RAYLEIGH_MASS, RAYLEIGH_STIFFNESS, LAW = range(4)
