"""What a Snakemake job runs. Each module here imports only what its own rule needs."""
