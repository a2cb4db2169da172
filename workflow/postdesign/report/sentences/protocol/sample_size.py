"""The paragraph that gives a trial's size, how it was chosen, and the assumptions behind it."""

from collections.abc import Iterator, Sequence

from postdesign.numerals import listed
from postdesign.records import Description, PlainTruth, StatedTargets, Summary
from postdesign.report.sentences import clusters, enrolled, metrics, visits, width
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.course import average_for_protocol
from postdesign.report.sentences.phrases import as_sentence, exact_percent
from postdesign.report.sentences.study import accrual, has_design_prior

_MOST_NULLS = 4  # that are written out; the report's table of scenarios has them all


def sentences(summary: Summary, study: Description) -> Iterator[str]:
    """Yield the enrolment, the way in which it was chosen, and what that assumed."""
    wording = wording_of(summary)
    yield enrolled.for_protocol(summary, study)
    if summary.is_event_driven:
        yield f"The final analysis will be held when {summary.events:,.0f} events have occurred."
    elif summary.events is not None:
        qualifier = wording.results.about_events
        yield f"About {summary.events:,.0f} events are expected under the alternative{qualifier}."
    if summary.is_n_set_by_width:
        yield from _choice_by_width(summary, study)
    else:
        yield (_choice_at_given_n if summary.targets.n else _choice_of_n)(summary, study)
        if summary.width:
            yield f"A further target is that {width.target_for_protocol(summary, study)}."
    yield _margin(summary)
    yield wording.success.meaning_of_rates()
    of_null = "Its null" if summary.targets.fdr else "The type I error rate"
    for name, model in study.models.items():
        yield from _assumptions(model, wording.models.subject_of_power(name), of_null)
        yield from model.plain.circumstances
    yield metrics.for_protocol(summary)
    yield clusters.design_effect(summary)
    yield visits.against_completers(summary)
    yield from average_for_protocol(summary, study)
    yield wording.models.correlations()
    if study.accrual_rate and study.family != "survival":
        yield f"It is assumed that {accrual(study)}."
    yield as_sentence(study.about.rationale.get("truth", ""))


def _type1_target(summary: Summary, study: Description) -> str:
    """Name the target for the type I error rate, or each endpoint's target if they differ."""
    words = wording_of(summary).thresholds
    hypotheses = [model.hypothesis for model in study.models.values()]
    is_one_sided = all(None in (h.lower, h.upper) and not h.best for h in hypotheses)
    sided = "one-sided " if is_one_sided and words.has_sides else ""
    levels = words.alpha_for_protocol(summary.targets.most_error or 0)
    return f"a {sided}{words.type1_noun} of at most {levels}"


def _choice_at_given_n(summary: Summary, study: Description) -> str:
    """Say how γ was chosen, where the study fixes n."""
    targets = summary.targets
    if targets.is_gamma_fixed:
        return f"The sample size and the threshold were fixed in advance.{_judged(summary, study)}"
    method = "enumerating the possible outcomes" if summary.basis == "exact" else "simulation"
    return (
        f"The sample size was fixed in advance, and the threshold was chosen by {method} to give "
        f"{_type1_target(summary, study)}."
    )


def _choice_by_width(summary: Summary, study: Description) -> Iterator[str]:
    """Yield how n was chosen for the width of the interval, and then γ for that n."""
    target = width.target_for_protocol(summary, study)
    yield f"The sample size was chosen by simulation, so that {target}."
    if summary.targets.is_gamma_fixed:
        yield f"The threshold was fixed in advance.{_judged(summary, study)}"
    else:
        yield f"The threshold was then chosen to give {_type1_target(summary, study)}."
    if power := summary.targets.power:
        yield f"A further target is a power of at least {exact_percent(power)}."


def _choice_of_n(summary: Summary, study: Description) -> str:
    """Say how n was chosen, with γ unless that is fixed, and for which targets."""
    targets = summary.targets
    assert targets.power is not None
    text = f"The sample size and the {wording_of(summary).thresholds.noun} were chosen together"
    if targets.is_gamma_fixed:
        text = "The threshold was fixed in advance, and the sample size was chosen"
    is_exact = summary.basis == "exact"
    text += " by enumerating the possible outcomes" if is_exact else " by simulation"
    text += f", to give a power of at least {exact_percent(targets.power)}"
    if has_design_prior(study):
        text += " (as an assurance, which is averaged over the uncertain assumptions)"
    if targets.is_gamma_fixed:
        return f"{text}.{_judged(summary, study)}"
    return f"{text} and {_type1_target(summary, study)}."


def _margin(summary: Summary) -> str:
    """Say how surely a simulated design meets its targets, if the study asks for a margin."""
    is_all_fixed = summary.targets.n and summary.targets.is_gamma_fixed
    is_exact = summary.basis == "exact" and not summary.is_n_set_by_width
    return "" if is_exact or is_all_fixed else margin_of_confidence(summary.targets)


def margin_of_confidence(targets: StatedTargets) -> str:
    """Say that a choice allows for the error of simulation, if the study asks for that."""
    if (confidence := targets.confidence) is None:
        return ""
    return (
        "The choice allows for the error of simulation, so that each target is met with "
        f"{exact_percent(confidence)} confidence."
    )


def _judged(summary: Summary, study: Description) -> str:
    """Return a further sentence on the α against which a fixed threshold is judged, if any."""
    if not summary.targets.most_error:
        return ""
    return f" The design is judged against {_type1_target(summary, study)}."


def _assumptions(model: Description, subject: str, of_null: str) -> Iterator[str]:
    """Yield the truths behind the power and the type I error rate, with shared values said once.

    `subject` begins the sentence on the power, and `of_null` that on a single null.
    """
    truths = list(zip(model.scenarios, model.plain.truths, strict=True))
    nulls = [truth for scenario, truth in truths if scenario.role == "h0"]
    alternative = next(truth for scenario, truth in truths if scenario.role == "h1")
    shared = [each for each in alternative.stated if all(each in null.stated for null in nulls)]
    implied = f", which gives {listed(alternative.implied)}" if alternative.implied else ""
    yield f"{subject} assumes {listed(alternative.stated)}{implied}."
    rest = ", with all else the same" if shared else ""
    if len(nulls) == 1:
        yield f"{of_null} assumes {_besides(nulls[0], shared)}{rest}."
    elif len(nulls) <= _MOST_NULLS:
        cases = "; ".join(f"({k}) {_besides(null, shared)}" for k, null in enumerate(nulls, 1))
        yield f"The type I error rate is the largest over {len(nulls)} scenarios{rest}: {cases}."
    else:
        yield f"The type I error rate is the largest over {len(nulls)} null scenarios."


def _besides(truth: PlainTruth, shared: Sequence[str]) -> str:
    """List what a null assumes, apart from what it shares with the alternative."""
    return listed([each for each in truth.stated if each not in shared] or truth.stated)
