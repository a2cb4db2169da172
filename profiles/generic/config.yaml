# snakemake --profile profiles/generic
# This submits to PBS. For another scheduler, copy the profile and change the three commands.
# The first is given a job script, and prints the job's id. The second is given that id, and
# prints running, success or failed; without it, a job that the scheduler kills is awaited for ever.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -o /dev/null -j oe
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime={resources.runtime}:00
# A job that the server has forgotten is judged by its output. One that it cannot be asked about
# is taken to run on.
cluster-generic-status-cmd: >-
  sh -c 'said=$(qstat -f "$0" 2>&1);
  case "$said" in *"has finished"*) said=$(qstat -x -f "$0" 2>&1);; esac;
  case "$said" in
  *"Unknown Job"* | *"job_state = "[FC]*"xit_status = 0"*) echo success;;
  *"job_state = "[FC]*) echo failed;;
  *) echo running;; esac'
cluster-generic-cancel-cmd: qdel
jobs: 200
local-cores: 2
retries: 2 # with more memory and time at each attempt
latency-wait: 60
