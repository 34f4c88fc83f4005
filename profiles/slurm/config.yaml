# d2dpipe run --profile profiles/slurm
executor: slurm
jobs: 200  # submissions in the queue at a time; keep it within your site's limit
retries: 2  # each retry asks for more memory and time
latency-wait: 60
cores: 4  # the most CPUs that one job asks for; keep it within your smallest node

# Your site may need these:
# default-resources:
#   slurm_account: ACCOUNT
#   slurm_partition: PARTITION
