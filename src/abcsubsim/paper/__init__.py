"""All that knows the paper: its printed values, the check, and its tables, figures and baselines."""
