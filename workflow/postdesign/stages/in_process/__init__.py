"""What runs without Snakemake: the chain of stages, and the commands that are no rule."""
