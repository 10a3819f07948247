# Snakemake reads this on every call.
scheduler: greedy        # The default starts a solver each time a job ends, which costs more than it gains here.
keep-going: true         # One failed model class does not stop the others.
rerun-incomplete: true   # A job that was killed goes on from its checkpoint.
show-failed-logs: true
