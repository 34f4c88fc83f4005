# Snakemake deletes a failed job's outputs, so finished cells go to the store, and the output is a receipt that names them.


rule analyse:
    """Find the caching of a batch of cells, and evaluate it."""
    input:
        manifest=".snakemake/d2dpipe/{run}/analyse/{batch}.manifest",
    output:
        ".snakemake/d2dpipe/{run}/analyse/{batch}.receipt",
    log:
        "results/logs/analysis/{run}-{batch}.log",
    threads: analysis_threads
    resources:
        mem_mb=analysis_mem_mb,
        runtime=analysis_runtime,
        attempt=attempt_number,
    params:
        command=job_command,
    shell:
        "{params.command} batch --manifest {input.manifest:q} --outputs {output:q} --log {log:q}"
        " --threads {threads} --attempt {resources.attempt}"


rule simulate:
    """Simulate a batch of shards, each a range of one cell's drops."""
    input:
        manifest=".snakemake/d2dpipe/{run}/simulate/{batch}.manifest",
        analyses=analysis_receipts,
    output:
        ".snakemake/d2dpipe/{run}/simulate/{batch}.receipt",
    log:
        "results/logs/simulation/{run}-{batch}.log",
    threads: simulation_threads
    resources:
        mem_mb=simulation_mem_mb,
        runtime=simulation_runtime,
        attempt=attempt_number,
    params:
        command=job_command,
    shell:
        "{params.command} batch --manifest {input.manifest:q} --inputs {input.analyses:q}"
        " --outputs {output:q} --log {log:q} --threads {threads} --attempt {resources.attempt}"
