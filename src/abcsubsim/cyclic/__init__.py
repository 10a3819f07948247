"""From a quasi-static test to a law, and to its OpenSees material."""
