"""A series of specimens, each with parameters of its own that are drawn from one distribution."""
