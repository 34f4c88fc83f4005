# d2dpipe run --profile profiles/generic
# For any scheduler with a submit command that prints a job's id. `runtime` is in minutes.
executor: cluster-generic
jobs: 200  # submissions in the queue at a time; keep it within your site's limit
retries: 2  # each retry asks for more memory and time
latency-wait: 60
cores: 4  # the most CPUs that one job asks for; keep it within your smallest node

# Slurm. Add --account or --partition if your site needs them.
cluster-generic-submit-cmd: >-
  mkdir -p results/logs/cluster &&
  sbatch --parsable --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
  --output=results/logs/cluster/%j.log
cluster-generic-cancel-cmd: scancel
# Without a status command, Snakemake waits for ever for a job that the scheduler cancelled or killed. One
# that the scheduler has forgotten counts as a success here, and Snakemake then fails it if its output is missing.
# Where a site has several clusters, a job's id is like `123;cluster`.
cluster-generic-status-cmd: >-
  sh -c 'case $(squeue --noheader --states=all --format=%T
  --jobs=$(echo "$0" | sed "s/;/ --clusters=/") 2>&1 | grep -v ^CLUSTER:) in
  COMPLETED* | *Invalid?job?id*) echo success ;;
  *FAIL* | CANCELLED* | TIMEOUT* | OUT_OF_MEMORY* | DEADLINE* | PREEMPTED*) echo failed ;;
  *) echo running ;; esac'

# PBS (untested). Replace the three commands above; a status command for it is yours to write.
# cluster-generic-submit-cmd: >-
#   qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
# cluster-generic-cancel-cmd: qdel

# SGE (untested). Likewise; `smp` is your site's parallel environment. `h_vmem` is for each slot, and limits
# virtual memory. `mem_mb` is resident memory, so this adds 600 MB for the job and 400 MB for each slot.
# cluster-generic-submit-cmd: >-
#   qsub -terse -V -cwd -pe smp {threads} -l h_rt=$(({resources.runtime} * 60))
#   -l h_vmem=$((({resources.mem_mb} + 600) / {threads} + 400))M
# cluster-generic-cancel-cmd: qdel
