# The studies that `snakemake` designs. `--config study=FILE` runs one file instead.
studies:
  - config/studies/adverse_events.yaml
  - config/studies/weight_loss.yaml

# Each study's results go in a folder of its name under this one.
results: results

# Used only with `--sdm apptainer`: an image of your own whose `python` has the locked packages.
container: postdesign.sif
