# Snakemake deletes a failed job's outputs, so finished cells go to the store, and the output is a receipt that names them.


rule analyse:
    """Find the caching of a batch of cells, and evaluate it."""
    input:
        manifest=".snakemake/d2dpipe/{run}/analyse/{batch}.manifest",
    output:
        ".snakemake/d2dpipe/{run}/analyse/{batch}.receipt",
    log:
        "results/logs/analysis/{run}-{batch}.log",
    threads: plan.field("analyse", "threads")
    resources:
        mem_mb=plan.resource("analyse", "mem_mb"),
        runtime=plan.resource("analyse", "runtime"),
        attempt=lambda wildcards, attempt: attempt,
    params:
        command=plan.command,
        store=plan.store,
    shell:
        "{params.command} batch --manifest {input.manifest:q} --store {params.store:q} --outputs {output:q} --log {log:q}"
        " --threads {threads} --attempt {resources.attempt}"


rule simulate:
    """Simulate a batch of shards, each a range of one cell's drops."""
    input:
        manifest=".snakemake/d2dpipe/{run}/simulate/{batch}.manifest",
        analyses=plan.field("simulate", "after"),
    output:
        ".snakemake/d2dpipe/{run}/simulate/{batch}.receipt",
    log:
        "results/logs/simulation/{run}-{batch}.log",
    threads: plan.field("simulate", "threads")
    resources:
        mem_mb=plan.resource("simulate", "mem_mb"),
        runtime=plan.resource("simulate", "runtime"),
        attempt=lambda wildcards, attempt: attempt,
    params:
        command=plan.command,
        store=plan.store,
    shell:
        "{params.command} batch --manifest {input.manifest:q} --inputs {input.analyses:q} --store {params.store:q}"
        " --outputs {output:q} --log {log:q} --threads {threads} --attempt {resources.attempt}"
