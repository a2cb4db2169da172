"""The analysis of a real trial: the result for each claim, and the decision that they add up to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from postdesign.analysis import cautions, sample_ratio, size, timing
from postdesign.analysis.adaptive import Place, analyse_adaptive
from postdesign.analysis.claim_analysis import ClaimAnalysis
from postdesign.analysis.comparison import Comparison
from postdesign.analysis.custom import read_columns
from postdesign.analysis.estimate import analysis_class
from postdesign.analysis.findings import TrialFindings
from postdesign.analysis.other_priors import under_other_priors
from postdesign.analysis.reading import read_comparisons
from postdesign.analysis.resampling import on_resampled_spread
from postdesign.analysis.robustness import on_assumptions
from postdesign.analysis.tipping import tipping_points
from postdesign.errors import SimulationError, StudyError
from postdesign.families.base.family import PlannedAnalysis
from postdesign.families.custom.family import Custom
from postdesign.records import Analysed, AnalysedClaim
from postdesign.study.data.reading import GivenTable
from postdesign.study.study import without_endpoint
from postdesign.trial.conduct.decision import CONTINUE, ESTIMATED, INCONCLUSIVE
from postdesign.trial.conduct.table import size_and_date
from postdesign.trial.layout.adaptive.allocation import AdaptiveArms
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem
from postdesign.trial.statements import stopping

_STAND_IN_N = 30  # the n at which a custom model shows the form of its data, if no n is planned


def analyse_trial(
    problem: Problem,
    data: GivenTable,
    n: int | None,
    gamma: float | None,
    look: int | None,
    left: Sequence[str] = (),
) -> tuple[Analysed, TrialFindings]:
    """Apply a design's posterior and rules to a real trial's data, and return the result.

    The findings behind the result are returned with it, for an audit.

    Parameters
    ----------
    problem
        The study, with any thresholds that were chosen for its claims.
    data
        The user's file or DataFrame, and how to read it.
    n
        The design's n, or None if a study with no looks fixes only its threshold. The size of the
        data is then not checked.
    gamma
        The design's threshold at the final analysis, or None if the study tests nothing.
    look
        The analysis that the data are for, counted from 0. If it is None, the size of the data
        tells.
    left
        The arms that left at an earlier look, in a trial whose arms adapt.
    """
    if left and not problem.layout.is_adaptive:
        raise StudyError("left: is for a study with hypothesis.best or looks.allocation.")
    place = Place(n, gamma or problem.targets.naive_gamma, look, left)

    def under(prior: Problem) -> tuple[Analysed, TrialFindings]:
        return _under_one_prior(
            prior, data, place, finds_tipping=prior is problem and problem.has_test
        )

    result, findings = under(problem)
    others = under_other_priors(problem, lambda other: under(other)[0])
    return result.updated(other_priors=others), findings


def _under_one_prior(
    problem: Problem,
    data: GivenTable,
    place: Place,
    *,
    finds_tipping: bool,
) -> tuple[Analysed, TrialFindings]:
    """Analyse the data under this problem's prior, and on request find any tipping points."""
    custom = [claim for claim in problem.claims if isinstance(claim.model, Custom)]
    n, gamma, look, _ = place
    if isinstance(problem.layout, AdaptiveArms):
        findings = analyse_adaptive(problem, problem.layout, data, place)
    elif len(custom) == len(problem.claims):
        findings = _analyse_custom(problem, custom, data, n, gamma, look)
    elif custom:
        findings = _analyse_mixed(problem, custom[0], data, n, gamma, look)
    else:
        findings = _analyse_subjects(problem, data, n, gamma, look)
    looks = [claim.look for claim in findings.claims]
    decision, end = ESTIMATED, 1
    if problem.has_test:
        decision, end = problem.conduct.decide([claim.decision for claim in findings.claims], looks)
    now = max(looks)
    # If the trial has ended, a claim that could have gone on is left inconclusive.
    claims = [
        claim.updated(decision=INCONCLUSIVE) if claim.decision == CONTINUE != decision else claim
        for claim in findings.claims
    ]

    for j, used in enumerate(findings.comparisons if finds_tipping else ()):
        if used:
            claims[j] = claims[j].updated(tipping_points=tipping_points(findings.analyses[j], used))

    def figure(key: str) -> Any:
        return problem.layout.as_reported([getattr(claim, key) for claim in claims])

    result = Analysed(
        title=problem.settings.title,
        about=problem.study.about,
        decision=decision,
        probability=figure("probability") if problem.has_test else None,
        planned_width=problem.settings.targets.width,
        estimate=figure("estimate"),
        interval=figure("interval"),
        tipping=figure("tipping"),
        other_priors=[],
        look=now,
        analyses=problem.schedule.interim + 1,
        rows=len(findings.sheet),
        missing=int(findings.lacks_outcome.sum()),
        is_totals=findings.is_totals,
        excluded=len(findings.sheet.excluded),
        worksheet=findings.sheet.worksheet,
        claims=claims,
        power_for=problem.layout.reported_power_for,
        end_together=problem.conduct.stops_as_a_whole and len(claims) > 1,
        stopping=stopping(problem, n),
        allocation=findings.allocation if decision == CONTINUE else None,
        expected_loss=_expected_losses(problem, findings),
        notes=findings.notes,
        warnings=list(
            dict.fromkeys(
                [*cautions.on_overrun(end, now), *findings.sheet.warnings, *findings.warnings]
            )
        ),
    )
    return result, findings


def _expected_losses(problem: Problem, findings: TrialFindings) -> dict[str, float] | None:
    """Return the expected loss of choosing each arm by its name, if the study decides by that."""
    if not problem.layout.reference.loss_limit:
        return None
    *treated, control = findings.analyses[0].expected_losses()[:, 0].tolist()
    names = (claim.labels.arm for claim in problem.claims)
    return {"control": control} | dict(zip(names, treated, strict=True))


def _analyse_subjects(
    problem: Problem, data: GivenTable, planned_n: int | None, gamma: float, look: int | None
) -> TrialFindings:
    """Analyse each claim of a built-in family, from a table of subjects or of totals.

    The largest comparison shows which analysis the trial has reached. A smaller treated arm may
    have left at an earlier look, and is then judged on the data that it had at that look.
    """
    read = read_comparisons(problem, data)
    comparisons, warnings = read.comparisons, list(read.warnings)
    spec = problem.model.spec
    leading, largest = max(zip(problem.claims, comparisons, strict=True), key=_progress)
    can_arms_leave = not problem.conduct.stops_as_a_whole
    control, treated = largest.tally(spec).rows
    n, has_looks = planned_n or control or treated, problem.schedule.interim > 0
    is_unnamed = has_looks and look is None
    now = timing.look_of(problem.alone(leading), n, largest) if is_unnamed else look or 0
    claims, analyses, used, thresholds = [], [], [], problem.conduct.thresholds(gamma)
    for claim, comparison, threshold in zip(problem.claims, comparisons, thresholds, strict=True):
        rivals = [each for each in comparisons if claim.loss_limit and each is not comparison]
        analyse_at = partial(_analyse_claim, problem, claim, n, threshold, rivals)
        alone = problem.alone(claim)
        k, label = now, claim.labels.on_name
        if (
            now
            and can_arms_leave
            and comparison is not largest
            and (left := _when_arm_left(alone, n, comparison, now, look, analyse_at))
        ):
            k, comparison = left
            controls = "control clusters" if spec.clusters else "controls"
            warnings.append(
                f"{label}by its size this arm left at look {k + 1}, so it is compared with the "
                f"first {comparison.tally(spec).rows[0]:,} {controls} in the data, which must be "
                "in order of entry."
            )
        analyses.append(analysis := analyse_at(k, comparison))
        used.append(comparison)
        arms = "control", claim.labels.arm
        outcomes = {
            arm: count for arm, count in zip(arms, comparison.outcomes, strict=True) if count
        }
        record = analysis.record(claim.labels.name or claim.labels.arm, outcomes, comparison.events)
        counts = {"clusters": comparison.clusters, "visits": comparison.visits}
        split = sample_ratio.p_value(alone, comparison)
        record = record.updated(**counts, notes=comparison.notes, sample_ratio_p=split)
        planned = timing.as_planned(alone, n, comparison)
        claims.append(_with_enrolment(record, alone, n, planned[k], comparison))
        gap = size.off_plan(alone, planned[k], k, threshold, comparison) if planned_n else None
        claim_warnings = [
            *sample_ratio.on_mismatch(alone, comparison, split),
            *size.on_size(problem, k, gap, look),
            *cautions.on_missing(alone, k, comparison),
            *analysis.cautions(),
            *on_assumptions(analysis, comparison, planned, partial(analyse_at, k)),
        ]
        warnings += [label + warning for warning in claim_warnings]
    return TrialFindings(
        claims, analyses, read.sheet, read.lacks_outcome, warnings, read.is_totals, used
    )


def _progress(of_claim: tuple[Claim, Comparison]) -> tuple[float, float]:
    """Return a key by which the claim whose data show best how far the trial has come is largest.

    That is the arm that is largest for its allocation, or the endpoint with the longest delay.
    """
    spec = of_claim[0].model.spec
    control, treated = of_claim[1].tally(spec).rows
    return control + treated / spec.allocation, spec.outcome_delay


def _with_enrolment(
    record: AnalysedClaim, problem: Problem, n: int, planned: PlannedAnalysis, data: Comparison
) -> AnalysedClaim:
    """Return a claim's record with what was assumed about a stop to enrolment, if there can be one.

    `planned` is the analysis that the data were matched to.
    """
    spec, rule = problem.model.spec, record.rule
    if planned != problem.schedule.at(n)[record.look - 1]:
        enrolled = spec.total_subjects(planned.arms)
        rule = rule.updated(**size_and_date(spec, planned), enrolled=rule.enrolled and enrolled)
        note = f"This is taken as the final analysis after enrolment stopped at {enrolled:,}."
    elif rule.stop_enrolling and spec.outcome_delay and not data.tally(spec).lacks_too_many:
        note = (
            "The table seems to have no rows for those whose outcomes are still to come, so "
            f"{rule.enrolled:,} are taken to be enrolled, as planned."
        )
    else:
        return record
    return record.updated(rule=rule, notes=[*record.notes, note])


def _when_arm_left(
    problem: Problem,
    n: int,
    arm: Comparison,
    now: int,
    named_look: int | None,
    analyse_at: Callable[[int, Comparison], ClaimAnalysis],
) -> tuple[int, Comparison] | None:
    """Return the earlier look at which a treated arm left, and its comparison at that look.

    The result is None if the arm is still in the trial at analysis `now`. The look is the one
    nearest to the arm's size, and the controls at that look are taken to be the first in the table.
    `named_look` is the analysis that the user named, if any.
    """
    if (k := timing.look_of(problem, n, arm, by_treated=True)) >= now:
        return None
    control, treated = problem.schedule.at(n)[k].arms
    at_look = arm.with_first_controls(control)
    # If the user named the look, a small arm is taken to have left only if it has exactly the size
    # of the earlier look, or if a rule stopped it there.
    has_left = (
        named_look is None
        or arm.tally(problem.model.spec).rows[1] == treated
        or analyse_at(k, at_look).decision != CONTINUE
    )
    return (k, at_look) if has_left else None


def _analyse_claim(
    problem: Problem,
    claim: Claim,
    n: int,
    gamma: float,
    rivals: Sequence[Comparison],
    k: int,
    data: Comparison,
) -> ClaimAnalysis:
    """Analyse one claim's data beside any `rivals`, and apply the rule of analysis k to them."""
    planned_rules = problem.conduct.rules_of(claim)
    rules = planned_rules, timing.rules_at(planned_rules, n, k, data)
    return analysis_class(problem.has_test)(
        claim, rules, (n, k), gamma, data.batch(), [each.batch() for each in rivals]
    )


def _analyse_custom(
    problem: Problem,
    claims: Sequence[Claim],
    data: GivenTable,
    planned_n: int | None,
    gamma: float,
    look: int | None,
) -> TrialFindings:
    """Analyse the claims of a custom model, whose table has a column for each key of its data.

    The size of the data is compared with that of a simulated trial at each planned analysis.
    """
    n, model = planned_n or _STAND_IN_N, claims[0].model
    assert isinstance(model, Custom)
    schedule = problem.conduct.rules_of(claims[0]).schedule
    columns = read_columns(model, data, problem.sizes.arms(n))
    actual_size = columns.size_in(columns.data)
    planned_sizes = list(map(columns.size_in, model.examples(schedule.at(n))))
    if schedule.may_stop_enrolling:
        ends = [each.completed or each for each in schedule.at(n)]
        end_sizes = list(map(columns.size_in, model.examples(ends)))
        k = timing.look_or_end(planned_sizes[:-1], end_sizes, actual_size) if look is None else look
        planned_sizes[-1] = min(end_sizes, key=lambda each: abs(each - actual_size))
    else:
        k = timing.nearest(planned_sizes, actual_size) if look is None else look
    in_words = size.SizeGap(f"{actual_size:,} {columns.unit}", f"{planned_sizes[k]:,}")
    gap = in_words if size.is_far(actual_size, planned_sizes[k]) else None
    size_warnings = size.on_size(problem, k, gap, look)
    if not columns.unit:
        size_warnings = [size.UNCOUNTED] if problem.has_test else []
    warnings, analyses = [*(size_warnings if planned_n else []), *columns.cuts()], []
    for claim in claims:
        assert isinstance(claim.model, Custom)
        rules, threshold = (
            problem.conduct.rules_of(claim),
            problem.conduct.thresholds(gamma)[claim.index],
        )
        try:
            # Each pair of bounds has a separate model, and `as_trial` readies each for these data.
            # They all return the same batch.
            (trial, *_) = [
                m.as_trial(columns.data) for m in claim.models.values() if isinstance(m, Custom)
            ]
            analyses.append(
                analysis := analysis_class(problem.has_test)(
                    claim, (rules, rules), (n, k), threshold, trial
                )
            )
        except SimulationError as error:
            raise columns.lacking or error from None
        own = *analysis.cautions(), *on_resampled_spread(analysis, claim.model, columns)
        warnings += [claim.labels.on_name + warning for warning in own]
    records = [each.record(each.claim.labels.name or "treatment", {}, None) for each in analyses]
    return TrialFindings(records, analyses, columns.sheet, columns.has_gap, warnings)


def _analyse_mixed(
    problem: Problem, custom: Claim, data: GivenTable, n: int | None, gamma: float, look: int | None
) -> TrialFindings:
    """Analyse built-in endpoints and one custom endpoint, from the columns of the same table."""
    j, study = custom.index, problem.study
    thresholds = [g for k, g in enumerate(problem.conduct.thresholds(gamma)) if k != j]
    others = Problem(without_endpoint(study, custom.labels.name)).with_thresholds(thresholds)
    found = _analyse_subjects(others, data, n, thresholds[others.layout.reference.index], look)
    own = _analyse_custom(problem, [custom], data, n, gamma, found.claims[0].look - 1)
    return replace(
        found,
        claims=[*found.claims[:j], *own.claims, *found.claims[j:]],
        analyses=[*found.analyses[:j], *own.analyses, *found.analyses[j:]],
        comparisons=[*found.comparisons[:j], None, *found.comparisons[j:]],
        warnings=[*found.warnings, *own.warnings],
    )
