"""What the Snakemake rules call, for any study."""
