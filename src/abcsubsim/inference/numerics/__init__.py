"""Weights, mixtures and random streams, which every sampler uses."""
