"""A design for each combination of inputs: in this process, or through the workflow."""
