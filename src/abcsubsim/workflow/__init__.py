"""What the Snakemake workflow runs: its plan, synthetic data, notebooks and the check against the paper."""
