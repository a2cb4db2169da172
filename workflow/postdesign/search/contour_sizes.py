"""The further trials that a design's contour plot needs, so that none of it is extrapolated."""

from collections import Counter

from postdesign.search.grid import TINY, flanking_sizes
from postdesign.search.plan import Plan
from postdesign.trial.problem import Problem
from postdesign.trial.runs import CONTOURS


def for_contours(problem: Problem, n: int, *, is_stepped: bool = False) -> tuple[list[int], int]:
    """Return the sizes to simulate for the contour plot around n, and the multiple of m for each.

    m is the search's number of trials for a scenario at one size. The usual sizes are the two edges
    of the plot and its middle, with 2m trials each, which keeps the whole plot within three
    standard errors of an estimate from m trials. There are these exceptions:

    * No smooth curve follows a staircase (`is_stepped`), or the kink that further criteria put in
      the power. They get 9 and 17 sizes, with m trials each.
    * A costly posterior gets three sizes with m trials each, whatever the shape of the power.
    * In a tiny trial every size is simulated, and no curve joins them. So 2m is doubled to 4m.
    * A custom model with a fixed n may be unable to simulate any other size, so it gets n alone.
    """
    if problem.only_size:
        return [n], 1
    is_costly = problem.layout.traits.is_costly
    if is_costly:
        count = 3
    elif is_stepped:
        count = 9
    else:
        count = 17 if any(claim.also for claim in problem.claims) else 3
    multiple = 1 if is_costly or count > 3 else 4 if n <= TINY else 2
    return flanking_sizes(n, problem.sizes, count), multiple


def contour_runs(problem: Problem, plan: Plan, *, is_stepped: bool) -> list[tuple[str, int, int]]:
    """Return the purpose, size and replicates of each further run that the contour plot needs.

    The trials that the plan already has at a size count toward what is needed there. An exact
    design has exact contours, and needs no runs.
    """
    choice = plan.chosen
    if choice.is_exact:
        return []
    sizes, multiple = for_contours(problem, choice.n, is_stepped=is_stepped)
    # A screen's saving goes to the precision of n. A staircase is plotted only where it has all m.
    wanted = multiple * (
        problem.budget.replicates if plan.is_screened and not is_stepped else plan.replicates
    )
    simulated: Counter[int] = Counter()
    for _, n, replicates in plan.runs():
        simulated[n] += replicates
    return [
        (plan.named(CONTOURS), n, wanted - simulated[n]) for n in sizes if simulated[n] < wanted
    ]
