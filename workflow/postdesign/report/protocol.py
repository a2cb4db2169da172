"""The sentences of the protocol's paragraph that depend on the study's arms and models."""

import re
from collections.abc import Mapping

from postdesign.numerals import number, threshold
from postdesign.records import Claim, Description, Summary
from postdesign.report.looks import what_it_takes, with_futility
from postdesign.report.phrases import claim, further, listed, rate, scenario
from postdesign.report.words import assignment

# The distributions whose arguments differ between textbooks.
_ARGUMENTS = {
    "normal": "mean, sd",
    "truncated_normal": "mean, sd, lower, upper",
    "half_normal": "sd",
    "lognormal": "meanlog, sdlog",
    "student_t": "df, mean, scale",
    "half_student_t": "df, scale",
    "cauchy": "location, scale",
    "half_cauchy": "scale",
    "exponential": "rate",
    "gamma": "shape, rate",
    "inverse_gamma": "shape, scale",
}


def enrolment(summary: Summary, study: Description) -> str:
    control, treated, *_ = summary.arms.values()
    text = f"The study will enrol {'up to ' * summary.has_looks}{summary.total:,} subjects"
    if control:
        names = list(summary.arms)[1:]
        arms = "the treated arm" + f", {names[0]}" * (names != ["treatment"])
        arms = f"each of the treated arms {listed(names)}" if len(names) > 1 else arms
        text += f": {control:,} in the control arm and {treated:,} in {arms} "
        text += f"(an allocation of {study.allocation:g} treated to 1 control)"
    else:
        text += " in a single arm"
    missing = [
        f"{100 * model.dropout:g}% of outcomes" + f" for {name}" * bool(name)
        for name, model in study.models.items()
        if model.dropout
    ]
    if missing:
        return f"{text}, which allows for {listed(missing)} to be missing completely at random."
    return text + (
        "." if study.family in ("custom", "survival") else ", with no allowance for dropout."
    )


def analysis(study: Description) -> str:
    if study.family == "custom":
        return f"The model and its prior are {study.formulas[0]}."
    if study.endpoints:
        return " ".join(_analysis(own, f"For {name}, the") for name, own in study.endpoints.items())
    each = "Each treated arm is compared with the control in an analysis of those two alone. "
    return each * bool(study.claims) + _analysis(study, "The")


def _analysis(study: Description, opening: str) -> str:
    text = f"{opening} model is: {'; '.join(study.formulas)}."
    if study.covariates:
        text += f" The covariates are assumed to follow {_stated(study.covariates)}."
    priors = f": {_stated(study.priors)}" if study.priors else ""
    return f"{text} The analysis prior is {study.prior_kind}{priors}."


def decision(summary: Summary) -> str:
    def condition(hypothesis: Claim, gamma: float, note: str = "") -> str:
        needed = [(claim(hypothesis), threshold(gamma) + note), *further(hypothesis)]
        return ", and ".join(
            f"the posterior probability that {s} is at least {p}" for s, p in needed
        )

    several, factor = summary.claims, summary.targets.bayes_factor
    if several and not several.are_arms:
        own = (
            f"The endpoint {each.name} succeeds if "
            f"{condition(each.hypothesis, each.gamma or summary.gamma)}. "
            + f"{what_it_takes(each.success_boundary)} ".lstrip()
            for each in several.each
        )
        needed = {"all": "every endpoint", "any": "any endpoint"}.get(several.power_for)
        whole = f"The study will be declared a success if {needed or several.power_for} succeeds."
        return "".join(own) + whole
    note = f", which corresponds to a Bayes factor of {number(factor)}" if factor else ""
    text = f"{'An arm' if several else 'The study'} will be declared a success "
    text += "at the final analysis " * summary.has_looks
    text += f"if {condition(summary.hypothesis, summary.gamma, note)}."
    return f"{text} {what_it_takes(summary.looks[-1].success_boundary)}".strip()


def error_held(summary: Summary) -> str:
    own = (
        {each.name: each.alpha for each in summary.claims.each if each.alpha}
        if summary.claims
        else {}
    )
    if len(set(own.values())) > 1:
        levels = listed([f"{number(alpha)} for {name}" for name, alpha in own.items()])
    else:
        levels = number(summary.targets.alpha or 0) + " for each endpoint" * bool(own)
    return f"a type I error rate of at most {levels}"


def by_claim(summary: Summary) -> str:
    """Each claim's own power, and its own type I error where it is held alone."""
    assert summary.claims is not None
    (h1,) = (s.by_claim or {} for s in summary.scenarios if s.role == "h1")
    text = "Claim by claim, the chance of success under the alternative was "
    text += listed([f"{rate(chance)} for {name}" for name, chance in h1.items()])
    if not summary.claims.is_familywise:
        nulls = [s.by_claim or {} for s in summary.scenarios if s.role == "h0"]
        worst = [f"{rate(max(null[name] for null in nulls))} for {name}" for name in h1]
        text += f", and the type I error rate {listed(worst)}"
    return f"{text}."


def assumptions(study: Description) -> str:
    """What generates the trials, with the values that all scenarios share stated once."""
    *nulls, alternative = (s.truth for s in study.scenarios if s.role != "other")
    shared = dict(item for item in alternative.items() if all(item in n.items() for n in nulls))

    def own(truth: Mapping[str, str]) -> str:
        return _stated({name: value for name, value in truth.items() if name not in shared})

    text = f"The power assumes {own(alternative)}. The type I error rate assumes "
    text += "; or ".join(map(own, nulls)) + "."
    return text + (f" Both assume {_stated(shared)}." if shared else "")


def notation(study: Description) -> str:
    truths = [s.truth for s in study.scenarios if s.role != "other"]
    stated = [study.priors, *truths, *(model.covariates for model in study.models.values())]
    texts = [value for part in stated for value in part.values()]
    texts += [formula for model in study.models.values() for formula in model.formulas]
    histories = [prior.history for prior in study.arm_priors.values() if prior.history]
    texts += [text for history in histories for text in (history.mean, history.tau)]
    used = set(re.findall(r"(\w+)\(", " ".join(texts)))
    forms = [f"{name}({arguments})" for name, arguments in _ARGUMENTS.items() if name in used]
    return f"The notation is {listed(forms)}." if forms else ""


def _stated(values: Mapping[str, str]) -> str:
    return listed([assignment(name, value) for name, value in values.items()])


def decisions(summary: Summary) -> str:
    chances = [
        f"{rate(s.go)}, {rate(s.in_between or 0)} and {rate(s.no_go or 0)} in {scenario(s.name)}"
        for s in summary.scenarios
        if s.go is not None
    ]
    as_run = label + "," if (label := with_futility(summary.scenarios)) else ""
    opening = f"The chances of a go, of a result in between and of a no-go{as_run} are "
    return f"{opening}{'; '.join(chances)}." if chances else ""
