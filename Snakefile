"""Records -> synthetic data -> runs -> evidence -> notebooks -> report. See docs/reproduction.md."""

from abcsubsim.paper.plan import plan_or_exit
from abcsubsim.workflow import sources
from abcsubsim.workflow.shell import preload_local_jobs, prepare_shell


configfile: "config/config.yaml"


report: "rules/captions/workflow.rst"


shell.prefix(prepare_shell(workflow))
PLAN = plan_or_exit(config, warn=logger.warning)
ENVIRONMENT = f"{workflow.basedir}/environment.yml"


onstart:
    preload_local_jobs(workflow)


wildcard_constraints:
    study="[^/]+",


rule all:
    input:
        "results/check.txt",
        PLAN.own_reports,


rule studies:
    """Your own studies, without the paper's."""
    input:
        PLAN.own_reports,


rule baselines:
    """ABC-SubSim beside rejection, Transitional MCMC and Laplace's method."""
    input:
        expand("results/baselines/{study}.csv", study=PLAN.paper_studies),


include: "rules/data.smk"
include: "rules/runs.smk"
include: "rules/paper.smk"
