"""What a model class is: priors, a simulator, data and an error model."""
