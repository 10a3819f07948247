"""Records -> synthetic data -> runs -> evidence -> notebooks -> report. See docs/reproduction.md."""

from abcsubsim.workflow import sources
from abcsubsim.paper.plan import command_prefix, plan_or_exit


configfile: "config/config.yaml"


PLAN = plan_or_exit(config, warn=logger.warning)
ENVIRONMENT = f"{workflow.basedir}/environment.yml"
shell.prefix(command_prefix())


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
