# Above the priority of any run, so that all runs are ready before the longest is chosen.
FIRST = 1_000_000


rule record:
    """The version is a parameter, so the stand-in's results are made again once the original turns up."""
    input:
        sources.RECORDS,
    output:
        "results/records/{record}.csv",
    log:
        "results/logs/record/{record}.log",
    wildcard_constraints:
        record="el_centro|sylmar",
    params:
        version=PLAN.record_version,
    priority: FIRST
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Writing {output}"
    shell:
        "abcsubsim step record {wildcards.record} {params.version} {output:q} 2>&1 | tee {log:q}"


rule compile:
    """Fill Numba's cache once, so that parallel jobs do not all compile."""
    input:
        sources.STRUCTURES,
    output:
        touch("results/compiled/{law}"),
    log:
        "results/logs/compile/{law}.log",
    priority: FIRST
    conda:
        ENVIRONMENT
    message:
        "Compiling the {wildcards.law} simulator"
    shell:
        "abcsubsim step compile {wildcards.law:q} > {log:q} 2>&1"


rule synthesize:
    input:
        PLAN.system_inputs,
        sources.SYNTHESIS,
        system="config/systems/{study}.yaml",
    output:
        "results/data/{study}/measured.csv",
        "results/data/{study}/noise_free.csv",
        "results/data/{study}/loops.csv",
    log:
        "results/logs/synthesize/{study}.log",
    priority: FIRST
    params:
        seed=PLAN.seed,
        out=subpath(output[0], parent=True),
    conda:
        ENVIRONMENT
    message:
        "Making the data of {wildcards.study}"
    shell:
        "abcsubsim synthesize {input.system:q} --seed {params.seed} --out {params.out:q} > {log:q} 2>&1"
