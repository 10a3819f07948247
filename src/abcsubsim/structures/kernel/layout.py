"""Where things are in the kernels' memory."""

LINEAR, BILINEAR, MASING, BOUC_WEN = range(4)
LAW_CODES = {"linear": LINEAR, "bilinear": BILINEAR, "masing": MASING, "bouc_wen": BOUC_WEN}

# A story's state is a block of rows, with one draw in each lane of a row. Its parameters come first.
COLUMNS = (
    "stiffness",
    "post_yield_stiffness",
    "yield_displacement",
    "strength",
    "exponent",
    "beta",
    "damping",
    "rayleigh_mass",
    "rayleigh_stiffness",
)
PARAMETER_ROWS = len(COLUMNS)
STIFFNESS, POST_YIELD, YIELD, STRENGTH, EXPONENT, BETA, DASHPOT, RAYLEIGH_MASS, RAYLEIGH_STIFFNESS = range(9)

# The floor above the story. With step h, velocities are held times h and accelerations times h².
POSITION, INCREMENT, ACCELERATION, ACCELERATION_BEFORE, ACCELERATION_EARLIER = range(9, 14)
DRIFT, DRIFT_RATE = range(14, 16)

# The bilinear and Bouc-Wen laws.
ELASTIC_DRIFT = 16

# The Masing law's current branch.
DIRECTION, ORIGIN_DRIFT, ORIGIN_FORCE, CLOSING_DRIFT, BRANCH_SCALE, TABLE, DEPTH = range(16, 23)
# Its place in the backbone table.
CELL, WITHIN_CELL = range(23, 25)

ROWS = 25

# What became of a draw.
DONE, INVALID, STEP_TOO_LONG, STACK_FULL = range(4)
