"""From finished runs to model probabilities and posteriors."""
