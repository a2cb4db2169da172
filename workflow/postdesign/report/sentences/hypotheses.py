"""A hypothesis in words, as in "the difference in means is above 5 kg"."""

from postdesign.records import Measure, StatedHypothesis


def spelt_out(hypothesis: StatedHypothesis, estimand: Measure) -> str:
    """Write H1, or any other pair of bounds on its estimand, as a clause."""
    if hypothesis.best:
        return "it is the best of all the arms"
    return f"the {estimand.noun} is {range_of(hypothesis, estimand)}"


def range_of(hypothesis: StatedHypothesis, estimand: Measure) -> str:
    """Write the values that H1 allows, as in "above 5 kg" or "between 0.8 and 1.25"."""
    lower, upper = _bounds(hypothesis, estimand)
    if lower and upper:
        return f"between {lower} and {upper}"
    return f"above {lower}" if lower else f"below {upper}"


def outside_range_of(hypothesis: StatedHypothesis, estimand: Measure) -> str:
    """Write the values that H1 leaves to the null hypothesis, as in "5 kg or less"."""
    lower, upper = _bounds(hypothesis, estimand)
    return ", or ".join(filter(None, [lower and f"{lower} or less", upper and f"{upper} or more"]))


def _bounds(hypothesis: StatedHypothesis, estimand: Measure) -> list[str]:
    """Write the lower and the upper bound with their unit. An absent bound is empty."""
    bounds = hypothesis.lower, hypothesis.upper
    return ["" if bound is None else estimand.write_exactly(bound) for bound in bounds]
