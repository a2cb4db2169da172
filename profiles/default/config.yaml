# Snakemake applies this profile by itself, beside any other.

# Settings and code reach the rules through digests in the results, not through metadata.
rerun-triggers: mtime
# The workflow holds its own lock, which a killed run cannot leave behind.
nolock: true
rerun-incomplete: true
# One study's failure must not stop the others.
keep-going: true
show-failed-logs: true
scheduler: greedy
