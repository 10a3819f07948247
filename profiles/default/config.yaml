# Snakemake reads this on every call.
scheduler: greedy        # The default starts a solver each time a job ends, which costs more than it gains here.
keep-going: true         # One failed model class does not stop the others.
rerun-incomplete: true   # A job that was killed goes on from its checkpoint.
show-failed-logs: true
# All but `source-cache`, which Snakemake would make in the home folder before it reads the Snakefile.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
