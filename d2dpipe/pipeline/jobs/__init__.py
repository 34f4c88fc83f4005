"""Snakemake's jobs run the modules of this package. Each module here imports only what its own rule needs."""
