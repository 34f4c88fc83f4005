rule plot:
    """Draw one figure from its sweep's dataset."""
    input:
        manifest=figure_manifest,
        dataset="results/{sweep}.nc",
    output:
        report(
            "results/figures/{sweep}/{figure}.png",
            caption="../report/figure.rst",
            category="{sweep}",
            labels={"result": "figure {figure}"},
        ),
        "results/figures/{sweep}/{figure}.pdf",
    log:
        "results/logs/figure/{sweep}/{figure}.log",
    localrule: True
    params:
        caption=figure_caption,
        command=job_command,
    shell:
        "{params.command} plot --manifest {input.manifest:q} --inputs {input.dataset:q} --outputs {output:q} --log {log:q}"
