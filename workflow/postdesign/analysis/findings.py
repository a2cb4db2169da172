"""What the analysis of a real trial finds, claim by claim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from postdesign.analysis.claim_analysis import ClaimAnalysis
from postdesign.analysis.comparison import Comparison
from postdesign.arrays import Mask
from postdesign.records import AnalysedClaim, PosteriorCurve
from postdesign.study.data.sheet import Sheet


@dataclass(frozen=True)
class TrialFindings:
    """What the analysis of each claim found, before the claims are taken together.

    Attributes
    ----------
    claims, analyses
        The record of each claim, and the analysis that it came from.
    sheet, lacks_outcome
        The user's table, and whether each of its rows lacks an outcome.
    warnings
        Sentences about the data.
    is_totals
        Whether the table has a row for each arm, and not for each subject.
    comparisons
        The data on which each claim of a built-in family was analysed.
    curves
        The posterior of each claim's estimand, if the claims have no `analyses` to give it.
    allocation
        Each arm's chance of getting the next subjects, if the allocation adapts.
    notes
        Sentences on what was assumed about the trial as a whole.
    """

    claims: list[AnalysedClaim]
    analyses: list[ClaimAnalysis]
    sheet: Sheet
    lacks_outcome: Mask
    warnings: list[str]
    is_totals: bool = False
    comparisons: Sequence[Comparison | None] = ()
    curves: Sequence[PosteriorCurve] = ()
    allocation: Mapping[str, float] | None = None
    notes: Sequence[str] = ()
