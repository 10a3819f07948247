# snakemake --profile profiles/slurm
# Add slurm_account and slurm_partition to default-resources if your cluster asks for them.
executor: slurm
jobs: 100
latency-wait: 60
slurm-init-seconds-before-status-checks: 5

# Memory in MB and run time in minutes. They fit the paper; raise those of `sample` for a slow simulator.
default-resources:
  mem_mb: 1000
  runtime: 10
set-resources:
  compile: {mem_mb: 1500, runtime: 10}
  synthesize: {mem_mb: 1000, runtime: 10}
  sample: {mem_mb: 1500, runtime: 60}
  evidence: {mem_mb: 1000, runtime: 10}
  summarize: {mem_mb: 2000, runtime: 20}
  draw_example1: {mem_mb: 2000, runtime: 15}
  draw_example2: {mem_mb: 2000, runtime: 15}
  compare_with_paper: {mem_mb: 1000, runtime: 10}
  baseline: {mem_mb: 1500, runtime: 60}
set-threads:
  sample: 1
