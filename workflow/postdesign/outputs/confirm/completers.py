"""The size that a trial with visits would need if it analysed only the subjects who finish."""

from postdesign.families.base.abilities import RepeatedVisits
from postdesign.records import Completers
from postdesign.trial.problem import Problem


def completers_design(problem: Problem, n: int) -> Completers | None:
    """Return the smallest such trial that is as precise as the design, or None if it has no visits.

    With the same precision it has about the same power, whatever the prior and the rules. With
    several arms, the comparison is in the one that drives n.
    """
    claim, sizes = problem.layout.lead, problem.sizes
    model, truth = claim.model, claim.typical_truth(problem.alternative)
    if not isinstance(model, RepeatedVisits):
        return None
    wanted, at_same_size = model.variances(truth, sizes.arms(n))

    def is_enough(size: int) -> bool:
        return model.variances(truth, sizes.arms(size))[1] <= wanted * (1 + 1e-9)

    size = max(round(n * at_same_size / wanted), 1)
    while not is_enough(size):
        size += 1
    while min(sizes.arms(size - 1)) > 0 and is_enough(size - 1):
        size -= 1
    return Completers(n=size, total=problem.model.spec.total_subjects(sizes.arms(size)))
