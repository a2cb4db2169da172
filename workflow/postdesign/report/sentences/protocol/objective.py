"""The paragraph that says what a trial compares, on which outcome, and what it is to show."""

from collections.abc import Iterator

from postdesign.numerals import listed
from postdesign.records import Description
from postdesign.report.sentences import clusters
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.hypotheses import outside_range_of, range_of, spelt_out


def sentences(study: Description) -> Iterator[str]:
    """Yield the design, and then the outcome and the hypotheses of each model."""
    about, words = study.about, wording_of(study).models
    population = f" The population is {about.population.rstrip('.')}." if about.population else ""
    if study.allocation is None:
        # Pairs, and the cases of a vaccine trial, are one sample although the trial has a control.
        yield f"The study will be analysed as a single arm.{population}"
    elif study.clustering and study.clustering.steps:
        yield clusters.comparison(study) + population
    else:
        whole = f", and will randomise whole {about.clusters}" if study.clustering else ""
        yield f"The study will compare {words.comparison()}{whole}.{population}"
    if len(study.models) > 1:
        yield f"It has the endpoints {listed(list(study.models))}."
    for name, model in study.models.items():
        yield _outcome(model, words.outcome_of(name))
        yield from _hypotheses(model, words.for_each_arm)


def _outcome(model: Description, subject: str) -> str:
    """Name an outcome with its unit, or else say what kind it is. `subject` begins the sentence."""
    about = model.about
    unit = f", in {about.unit}" if about.unit else ""
    if about.outcome:
        return f"{subject} is {about.outcome.rstrip('.')}{unit}."
    return f"{subject} is {model.plain.kind}{unit}." if model.plain.kind else ""


def _hypotheses(model: Description, for_each_arm: str) -> Iterator[str]:
    """Yield the measure of the effect, the kind of comparison, and the two hypotheses."""
    hypothesis, estimand = model.hypothesis, model.plain.estimand
    if hypothesis.best:
        yield (
            f"The objective is to find the best arm, which is the one with the {hypothesis.best} "
            "expected outcome. The null hypothesis is that no one arm is the best."
        )
        return
    if model.plain.no_effect is not None:
        control = model.about.arm("control")
        treated = model.about.arm("treatment") if not for_each_arm else "the treated arm"
        order = f"{treated} {'over' if model.is_ratio else 'minus'} {control}"
        order += f", as a share of {control}" if hypothesis.estimand == "lift" else ""
        yield f"The effect is measured by the {estimand.noun} ({order})."
    if not model.targets.has_test:
        yield f"The objective is to estimate the {estimand.noun}{for_each_arm}."
        yield "No hypothesis will be tested."
        return
    if hypothesis.expected_loss:
        yield (
            "The objective is to choose a treatment if its posterior expected loss is small, which "
            "does not show that it is better. A type I error is such a choice when the "
            f"{estimand.noun} is {outside_range_of(hypothesis, estimand)}."
        )
        return
    if aim := _aim(model):
        yield f"The objective is to show {aim}."
    yield (
        f"The alternative hypothesis{for_each_arm} is that {spelt_out(hypothesis, estimand)}, and "
        f"the null hypothesis is that it is {outside_range_of(hypothesis, estimand)}."
    )
    if None in (hypothesis.lower, hypothesis.upper):
        yield "The test is one-sided."


def _aim(model: Description) -> str:
    """Name the kind of comparison, from where H1's bounds lie beside the value of no effect.

    The result is empty if that value is not known, as with one arm or a custom model.
    """
    hypothesis, no_effect = model.hypothesis, model.plain.no_effect
    if no_effect is None:
        return ""
    lower, upper = hypothesis.lower, hypothesis.upper
    allows_no_effect = (lower is None or lower < no_effect) and (upper is None or no_effect < upper)
    if lower is not None and upper is not None:
        limits = range_of(hypothesis, model.plain.estimand).removeprefix("between ")
        return f"equivalence, with limits of {limits}" if allows_no_effect else ""
    (bound,) = (each for each in (lower, upper) if each is not None)
    margin = model.plain.estimand.write_exactly(bound if model.is_ratio else abs(bound))
    if allows_no_effect:
        return f"non-inferiority, with a margin of {margin}"
    return "superiority" if bound == no_effect else f"superiority by a margin of {margin}"
