"""The search for the smallest n whose credible interval is narrow enough: `targets.width`.

A width falls about as 1 / √n, so its logarithm is nearly a line in log n, and two sizes usually
show where it meets the target. `steps` has the search, which reads the trials at each size as a
`sample`. It fits a `line` through them, or takes the sizes one by one if the data make `stairs`.
"""
