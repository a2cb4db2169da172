"""The regressions that share a compiled kernel: logistic, counts and survival."""
