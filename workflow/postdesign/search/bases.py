"""The ways to find a design, by the names that stored plans and summaries give them."""

LINES = "lines"  # on the paper's lines through two sizes, or on the line of a log width
POOLED = "pooled"  # on a trend through all the simulated sizes
SIMULATED = "simulated"  # from the trials at each candidate size
EXACT = "exact"  # from a list of every possible outcome
GIVEN = "given"  # at a size that is already fixed
