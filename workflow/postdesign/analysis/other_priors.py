"""A real trial's decision under each of the other priors that its study lists in `sensitivity`."""

from collections.abc import Callable

from postdesign.errors import PostdesignError
from postdesign.records import Analysed, UnderOtherPrior
from postdesign.trial.problem import Problem


def under_other_priors(
    problem: Problem, analyse: Callable[[Problem], Analysed]
) -> list[UnderOtherPrior]:
    """Analyse the same data under each other prior, with the thresholds of the design.

    A prior under which the data cannot be analysed is reported with the cause. That must not cost
    the user the planned analysis.
    """
    results = []
    for name, other in problem.with_other_priors().items():
        try:
            found = analyse(other)
        except PostdesignError as error:
            results.append(UnderOtherPrior(prior=name, decision=None, failure=str(error)))
            continue
        keys = "probability", "estimate", "interval", "expected_loss"
        figures = {key: getattr(found, key) for key in keys}
        results.append(UnderOtherPrior(prior=name, decision=found.decision, **figures))
    return results
