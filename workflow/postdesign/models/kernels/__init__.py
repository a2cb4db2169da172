"""Compiled numerical kernels. Import them late: numba takes half a second to load."""
