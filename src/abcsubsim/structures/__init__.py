"""Hysteresis laws and the shear building. Knows nothing of inference."""
