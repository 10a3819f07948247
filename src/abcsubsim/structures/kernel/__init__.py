"""The compiled core. Eight draws advance together, one in each lane of a vector."""
