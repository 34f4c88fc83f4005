"""This package runs a study as a workflow. This package alone knows of Snakemake and of results/."""
