"""This package runs a study as a workflow. It alone knows of Snakemake and of the formats in results/.

A run (run.py) makes a plan of all that the config needs (plan.py), finds what the store lacks of it (state.py), cuts
that into batches (batches.py), and writes a manifest for each of Snakemake's jobs (manifests.py, jobs/).
"""
