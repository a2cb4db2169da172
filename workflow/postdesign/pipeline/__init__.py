"""What the Snakemake workflow needs around the stages: snapshots, shards, locks and jobs."""
