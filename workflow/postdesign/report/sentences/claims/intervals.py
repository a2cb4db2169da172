"""Whose credible interval a target for the width is about: one claim's, or those of several."""


class IntervalWords:
    """The words for a study with one claim, and so one interval.

    Attributes
    ----------
    whose
        The word before "central 95% credible interval" in the target.
    together
        What follows the chance with which the target must be met.
    mean_width
        What a sentence calls the mean width that the check found.
    throughout
        What follows "within its target".
    at_least
        What comes before the share of the intervals that held the true value.
    """

    whose = "the"
    together = ""
    mean_width = "mean width"
    throughout = ""
    at_least = ""


class IntervalsOfClaims(IntervalWords):
    """The words for several claims, whose figures are those of the worst interval."""

    whose = "each"
    together = " for all of them together"
    mean_width = "highest mean width"
    throughout = " throughout"
    at_least = "at least "
