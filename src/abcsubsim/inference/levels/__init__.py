"""The levels of ABC-SubSim, and the moves that fill them."""
