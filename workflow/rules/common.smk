# These functions give the rules their inputs, resources and parameters. A retry asks for more memory and time, in case
# the estimate was too low.


def analysis_batch(wildcards):
    return this_run.batch(wildcards.run, "analyse", wildcards.batch)


def analysis_threads(wildcards):
    return analysis_batch(wildcards).threads


def analysis_mem_mb(wildcards, attempt):
    return analysis_batch(wildcards).mem_mb * attempt


def analysis_runtime(wildcards, attempt):
    return analysis_batch(wildcards).runtime * attempt


def simulation_batch(wildcards):
    return this_run.batch(wildcards.run, "simulate", wildcards.batch)


def simulation_threads(wildcards):
    return simulation_batch(wildcards).threads


def simulation_mem_mb(wildcards, attempt):
    return simulation_batch(wildcards).mem_mb * attempt


def simulation_runtime(wildcards, attempt):
    return simulation_batch(wildcards).runtime * attempt


def analysis_receipts(wildcards):
    return simulation_batch(wildcards).awaited_receipts


def attempt_number(wildcards, attempt):
    return attempt


def batch_receipts(wildcards):
    return this_run.batch_receipts(wildcards.sweep)


def gathered_receipt(wildcards):
    return this_run.gathered_receipt(wildcards.sweep)


def dataset_manifest(wildcards):
    return this_run.dataset_manifest(wildcards.sweep)


def partial_manifest(wildcards):
    return this_run.partial_manifest(wildcards.sweep)


def figure_manifest(wildcards):
    return this_run.figure_manifest(wildcards.sweep, wildcards.figure)


def figure_caption(wildcards):
    return this_run.caption(wildcards.sweep, wildcards.figure)


def job_command(wildcards):
    return command_of_jobs(this_run.root)
