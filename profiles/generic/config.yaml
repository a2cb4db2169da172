# snakemake --profile profiles/generic
# This submits to PBS. For another scheduler, copy the profile and change the two commands;
# the first is given a job script, and must print the job's id.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -o /dev/null -j oe
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime={resources.runtime}:00
cluster-generic-cancel-cmd: qdel
jobs: 200
local-cores: 2
retries: 2 # with more memory and time at each attempt
latency-wait: 60
