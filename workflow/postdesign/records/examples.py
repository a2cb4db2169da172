"""A few simulated trials, each followed from its first analysis to its end."""

from postdesign.records.base import Items, Record


class ExampleStep(Record):
    """One claim of a simulated trial at one analysis.

    Attributes
    ----------
    look, claim
        The analysis, counted from 1, and the name of the arm or endpoint if there are several.
    estimate, probability
        The posterior median of the estimand on its natural scale, and the probability of H1.
    expected_loss
        The expected loss of choosing the claim's arm, if the study decides by that.
    decision
        What the rules decide about this claim, as in `AnalysedClaim`.
    """

    look: int
    claim: str = ""
    estimate: float
    probability: float
    expected_loss: float | None = None
    decision: str


class ExampleTrial(Record):
    """One trial of a design's check, followed from its first analysis to its end.

    Attributes
    ----------
    scenario, replicate
        The name of its scenario, and its number among that scenario's trials, counted from 0.
    replay
        The arguments with which `postdesign replay` simulates it again.
    decision
        The decision on the whole trial.
    share, trials
        The share of the scenario's first `trials` trials that end with this decision, early or else
        at the end as this one does.
    steps
        What was found at each analysis.
    enrolment_stopped
        The look that stopped enrolment, counted from 1, if one did. The final analysis then has
        only those who were enrolled by that look.
    """

    scenario: str
    replicate: int
    replay: str
    decision: str
    share: float
    trials: int
    steps: Items[ExampleStep]
    enrolment_stopped: int | None = None
