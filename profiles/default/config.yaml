# Applies to every run, and overrides --profile key by key: keep cores, executor and resources out of it.

# d2dpipe works out from digests what is out of date, and tells Snakemake through the dates of its manifests.
rerun-triggers: mtime
rerun-incomplete: true
keep-going: true
# The default solves an integer program before each round of jobs, and the cores wait for it.
scheduler: greedy
