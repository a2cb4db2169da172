"""The study of each combination, or why it has none."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from postdesign.errors import StudyError
from postdesign.models.base.truth import truth_of
from postdesign.pipeline.freezing import simulation_digests
from postdesign.stages.in_process.check import check_design, check_scenarios
from postdesign.stages.shared.problem import Problem
from postdesign.study.data.tables import with_histories
from postdesign.study.source import Source
from postdesign.study.study import Study, StudyInput, as_written, build_study
from postdesign.study.what_if.sweep import Values, combinations, with_values

_CHECK_SHARE = 5  # or the checks, which cannot be shared, would be most of the cost


@dataclass(frozen=True)
class Member:
    values: Values
    problem: Problem | None = None
    error: str = ""


def members(study: StudyInput, varied: Any) -> list[Member]:
    """Raises a StudyError if no combination is even a study, as when a key is misspelt."""
    name, data, source, folder = as_written(study)
    nowhere = Source("")  # a line of the file may not be what the combination holds

    def build(values: Values) -> Study:
        own = with_histories(with_values(data, {"sensitivity": None} | values), nowhere, folder)
        return build_study(name, own, nowhere, folder)

    found, is_any_a_study = [], False
    for values in combinations(varied):
        try:
            problem = Problem(build(values))
            check_scenarios(problem)
            _check_shared(problem, values)
            is_any_a_study = True
            check_design(problem)
            found.append(Member(values, problem))
        except StudyError as error:
            found.append(Member(values, error=str(error)))
    if not is_any_a_study:
        raise StudyError(f"{source.name}: {found[0].error}")

    trials = [_trials_of(member.problem) for member in found]
    counts = Counter(filter(None, trials))
    return [
        replace(member, problem=Problem(build(member.values | _sharing(member.problem))))
        if member.problem and counts[own] > 1
        else member
        for member, own in zip(found, trials, strict=True)
    ]


def _check_shared(problem: Problem, values: Values) -> None:
    """A value that no scenario uses would label rows that are all the same."""
    for key in values:
        before, is_shared, name = key.rpartition("truth.shared.")
        claims = zip(problem.study.parts or [""], problem.claims, strict=True)
        own = (claim for label, claim in claims if before in ("", f"endpoints.{label}."))
        name = name.partition(".")[0]
        used = (name in truth_of(c.model, s) and name not in s.own for c in own for s in c.driving)
        if is_shared and values[key] is not None and not any(used):
            raise StudyError(
                f"{key}: has no effect, since h1 and every null give their own. Remove it from "
                "those that should share it, or set it there, as in truth.h1."
            )


def _trials_of(problem: Problem | None) -> tuple[str, ...]:
    """What its search simulates, if it has one."""
    if not problem or problem.given_n:
        return ()
    digests = simulation_digests(problem)
    return tuple(digests[scenario.id] for scenario in problem.driving)


def _sharing(problem: Problem) -> Values:
    settings, usual = problem.settings, problem.confirmation_replicates
    if "shared_sizes" in settings.simulation.model_fields_set:
        return {}
    enough = max(usual // _CHECK_SHARE, math.ceil(100 / problem.targets.rarest))
    checks = settings.confirmation.replicates or min(usual, enough)
    return {"simulation.shared_sizes": True, "confirmation.replicates": checks}
