# Change a key here, or for one call: snakemake --cores 2 --config seed=2

# Draws the noise of the paper's synthetic data, and seeds its runs.
seed: 1

# Independent runs of each of the paper's model classes. Each is a job of its own.
replicates: 3

# auto: the paper's El Centro record if it can be found or downloaded, and the shipped stand-in otherwise.
# original, stand-in: that record or none.
el_centro: auto

# Your own studies, as NAME: PATH. Each keeps the seed and the replicates of its own file, and its results go
# to results/studies/NAME/. For example:
#   studies:
#     oscillator: examples/oscillator/study.yaml
studies: {}
