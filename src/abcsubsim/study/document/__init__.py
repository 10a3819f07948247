"""A YAML file as checked values, each with its line."""
