# snakemake --profile profiles/slurm
# Add your site's: --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 200
local-cores: 2
retries: 2 # with more memory and time at each attempt
latency-wait: 60
