from abcsubsim.paper.plan import NOTEBOOKS

for notebook_name, drawn in NOTEBOOKS.items():

    rule:
        name:
            f"draw_{notebook_name}"
        input:
            drawn.inputs,
            sources.DRAWING,
            notebook=f"notebooks/{notebook_name}.ipynb",
        output:
            drawn.marked_outputs(report),
            notebook=f"results/notebooks/{notebook_name}.ipynb",
        log:
            f"results/logs/draw/{notebook_name}.log",
        # Last, so that the two notebooks run side by side. The longer starts first.
        priority: -1 / len(drawn.figures)
        conda:
            ENVIRONMENT
        message:
            "Running {input.notebook}"
        shell:
            "abcsubsim step notebook {input.notebook:q} {output.notebook:q} > {log:q} 2>&1"


rule compare_with_paper:
    input:
        expand("results/runs/{study}/abcsubsim-index.json", study=PLAN.paper_studies),
        sources.COMPARISON,
        paper="config/paper.yaml",
    output:
        report(
            "results/reproduction.csv",
            caption="captions/numbers.rst",
            category="Verdict",
            labels={"File": "Number by number"},
        ),
        "results/requirements.csv",
    log:
        "results/logs/compare_with_paper.log",
    priority: -1
    conda:
        ENVIRONMENT
    message:
        "Comparing with the paper"
    shell:
        "abcsubsim step compare {input.paper:q} > {log:q} 2>&1"


rule report:
    input:
        [drawn.outputs for drawn in NOTEBOOKS.values()],
        rules.compare_with_paper.output,
        sources.PAPER_REPORT,
    output:
        report(
            "results/report.html",
            caption="captions/verdict.rst",
            category="Verdict",
            labels={"File": "Everything on one page"},
        ),
    log:
        "results/logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "abcsubsim step report > {log:q} 2>&1"


rule check:
    """Last and on its own, because Snakemake removes the outputs of a job that fails."""
    input:
        "results/requirements.csv",
        "results/report.html",
    output:
        "results/check.txt",
    log:
        "results/logs/check.log",
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Checking the reproduction"
    shell:
        "abcsubsim step check 2> {log:q} | tee {output:q}"
