rule gather:
    """Join a sweep's receipts. If a cell failed, the sweep stops here, before Snakemake would delete its old dataset.

    It shows the first 30 lines on failures, and leaves out a failure whose cause it has shown before.
    """
    input:
        batch_receipts,
    output:
        ".snakemake/d2dpipe/{run}/gather/{sweep}.receipt",
    retries: 0
    localrule: True
    shell:
        'for receipt in {input:q}; do cat "$receipt"; done > {output:q};'
        " if grep -q -v '^stored ' {output:q}; then"
        " awk '/^stored / {{next}} /^Failed: / {{again = seen[$0]++}} !again && shown++ < 30' {output:q} >&2;"
        " exit 1; fi"


rule collect:
    """Collect a sweep's cells into its dataset."""
    input:
        manifest=dataset_manifest,
        receipt=gathered_receipt,
    output:
        "results/{sweep}.nc",
        report(
            "results/{sweep}.csv",
            caption="../report/table.rst",
            category="{sweep}",
            labels={"result": "table of all cells"},
        ),
        report(
            "results/provenance/{sweep}.txt",
            caption="../report/provenance.rst",
            category="{sweep}",
            labels={"result": "provenance"},
        ),
    log:
        "results/logs/dataset/{sweep}.log",
    localrule: True
    params:
        command=job_command,
    shell:
        "{params.command} collect --manifest {input.manifest:q} --inputs {input.receipt:q}"
        " --outputs {output:q} --log {log:q}"


rule collect_partial:
    """Collect the cells that are finished, with NaN for the others. It runs only when asked for."""
    input:
        manifest=partial_manifest,
    output:
        "results/{sweep}.partial.nc",
    log:
        "results/logs/partial/{sweep}.log",
    localrule: True
    params:
        command=job_command,
    shell:
        "{params.command} collect --manifest {input.manifest:q} --outputs {output:q} --log {log:q}"
