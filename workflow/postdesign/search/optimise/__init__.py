"""The choice of when the looks come and what stops the trial at them, for a study's `optimise`.

This comes before the search for n and γ. It writes the chosen rules into the study as ordinary
keys, and the rest of the package then sees a study that states them.
"""

from typing import Any

from postdesign.records import Optimised
from postdesign.search.optimise.candidate import Candidate
from postdesign.search.optimise.exact import exact_candidates
from postdesign.search.optimise.simulated import simulated_candidates
from postdesign.study.study import with_chosen_rules
from postdesign.trial.problem import Problem


def with_best_rules(problem: Problem) -> Problem:
    """Return the problem with the rules that its `optimise` asks for, or as it is without one."""
    if not (optimise := problem.settings.optimise):
        return problem
    goal, replicates = optimise.goal, None
    if exact := exact_candidates(problem, goal):
        candidates, is_exhaustive = exact
    else:
        (candidates, replicates), is_exhaustive = simulated_candidates(problem, goal), False
    if not candidates:
        at_n = f" at n = {problem.given_n:,}" if problem.given_n else ""
        advice = "Raise targets.n, or leave it out." if at_n else "Use fewer looks."
        raise problem.study.error(
            "optimise", f"finds no looks that meet the targets{at_n}. {advice}"
        )
    front = _undominated(candidates, goal)
    chosen, spec = front[0 if goal == "n" else -1], problem.model.spec
    found = Optimised(
        goal=goal,
        rules=_as_keys(chosen, problem, is_exact=not replicates),
        replicates=replicates,
        is_exhaustive=is_exhaustive,
        trade=[each.record(spec.total_subjects(problem.sizes.arms(each.n))) for each in front],
        chosen=front.index(chosen),
    )
    return Problem(with_chosen_rules(problem.study, found))


def _undominated(candidates: list[Candidate], goal: str) -> list[Candidate]:
    """Return, in order of n, the designs that expect fewer subjects than any with a smaller n."""
    front: list[Candidate] = []
    for each in sorted(candidates, key=lambda each: (each.n, each.cost(goal))):
        if not front or each.cost(goal) < front[-1].cost(goal):
            front.append(each)
    return front


def _as_keys(chosen: Candidate, problem: Problem, *, is_exact: bool) -> dict[str, dict[str, Any]]:
    """Return a design's rules as the sections of a study. An exact design states its n too."""
    success: str | list[float | None] = "none"
    if any(chosen.success):
        success = chosen.success if isinstance(chosen.success, str) else list(chosen.success)
    keys: dict[str, dict[str, Any]] = {"looks": {"at": list(chosen.at), "success": success}}
    if problem.schedule.by_enrolment:
        keys["looks"]["by"] = "enrolled"
    if any(chosen.futility):
        binding = problem.conduct.rules.futility.binding
        keys["futility"] = {"posterior": list(chosen.futility), "binding": binding}
    return keys | ({"targets": {"n": chosen.n}} if is_exact else {})
