"""The study of each combination of values in a sweep, or the reason why it is not valid."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from postdesign.errors import StudyError
from postdesign.outputs.check import check_study
from postdesign.pipeline.digests import simulation_digests
from postdesign.study.data.tables import with_tables
from postdesign.study.source import Source
from postdesign.study.study import Study, StudyInput, as_written, build_study
from postdesign.study.what_if.sweep import Values, combinations, with_values
from postdesign.trial.problem import Problem

# Designs that share their trials are checked on a fifth of the usual number. Checks cannot be
# shared, so they would otherwise be most of the sweep's cost.
_CHECK_DIVISOR = 5


@dataclass(frozen=True)
class Member:
    """One combination: its value for each varied key, and either its problem or its error."""

    values: Values
    problem: Problem | None = None
    error: str = ""


def members(study: StudyInput, varied: Any) -> list[Member]:
    """Build and check the study of each combination, given a list of values for each key.

    A combination that is not valid, or can have no design, gets an error and does not stop the
    others. But a StudyError is raised if none is even a valid study, as when a key is misspelt.
    Combinations whose searches can use the same trials are given the settings for sharing them.
    """
    name, data, source, folder = as_written(study)
    no_source = Source("")  # errors quote no line, since a combination may differ from the file

    def build(values: Values) -> Study:
        varied_data = with_tables(
            with_values(data, {"sensitivity": None} | values), no_source, folder
        )
        return build_study(name, varied_data, no_source, folder)

    built, keys_at_fault, is_any_a_study = [], [], False
    for values in combinations(varied):
        try:
            problem = Problem(build(values))
            problem.layout.check_scenarios()
            _check_shared_values_are_used(problem, values)
            is_any_a_study = True
            check_study(problem)
            built.append(Member(values, problem))
        except StudyError as error:
            built.append(Member(values, error=str(error)))
            keys_at_fault.append(error.key)
    if not is_any_a_study:
        raise StudyError(f"{source.name}: {built[0].error}", key=keys_at_fault[0])

    digests = [_search_digests(member.problem) for member in built]
    counts = Counter(filter(None, digests))
    return [
        replace(
            member, problem=Problem(build(member.values | _settings_for_sharing(member.problem)))
        )
        if member.problem and counts[member_digests] > 1
        else member
        for member, member_digests in zip(built, digests, strict=True)
    ]


def _check_shared_values_are_used(problem: Problem, values: Values) -> None:
    """Raise a StudyError if a varied key of `truth.shared` is used by neither a null nor `h1`.

    The rows for its values would have different labels, but would all be the same.
    """
    for key in values:
        prefix, is_shared, name = key.rpartition("truth.shared.")
        claims = (c for c in problem.claims if prefix in ("", f"endpoints.{c.labels.endpoint}."))
        name = name.partition(".")[0]
        used = (
            name in c.truth(s) and name not in s.own
            for c in claims
            for s in (*c.nulls, c.alternative)
        )
        if is_shared and values[key] is not None and not any(used):
            raise StudyError(
                f"{key}: has no effect, since h1 and every null give their own. Remove it from "
                "those that should share it, or set it there, as in truth.h1."
            )


def _search_digests(problem: Problem | None) -> tuple[str, ...]:
    """Return the digests of the scenarios that a search for n simulates, or () if there is none.

    The search for a width alone is too short for sharing to save much.
    """
    if not problem or problem.given_n or not problem.has_test:
        return ()
    digests = simulation_digests(problem)
    return tuple(digests[scenario.id] for scenario in problem.nulls_and_h1)


def _settings_for_sharing(problem: Problem) -> Values:
    """Return the settings that let a combination share its trials with others.

    It simulates at sizes from a common grid. Its check is smaller too, unless the study sets that
    size, but is not cut below the trials that expect 100 errors at the smallest error rate. Nothing
    is changed if the study sets `simulation.shared_sizes` itself.
    """
    settings, usual = problem.settings, problem.budget.confirmation_replicates
    if "shared_sizes" in settings.simulation.model_fields_set:
        return {}
    enough = max(usual // _CHECK_DIVISOR, math.ceil(100 / problem.targets.smallest_error_rate))
    checks = settings.confirmation.replicates or min(usual, enough)
    return {"simulation.shared_sizes": True, "confirmation.replicates": checks}
