"""The study file: reading, distributions and validation."""
