"""Calling a simulator: what it may offer, the budget, the cores and the checkpoint."""
