"""Numerical kernels, compiled by numba, that compute many posteriors in one call.

`beta` compares two beta posteriors, `glm` fits logistic, count and survival regressions, and
`linear` fits linear ones. `counts` draws random counts. `compiler` explains the decorators that
they all use.

Import a kernel inside the function that needs it, because numba takes half a second to load.
"""
