"""What a study states, in words: its targets, its true values, its accrual and its notation."""

import re

from postdesign.numerals import listed, number, threshold
from postdesign.records import AboutStudy, Description, StatedScenario, StatedTargets
from postdesign.report.sentences import width
from postdesign.report.sentences.claims import Wording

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


def goals(targets: StatedTargets, wording: Wording) -> str:
    """List the targets, as in "power at least 0.8, type I error at most 0.05"."""
    parts = [f"n fixed at {targets.n:,}"] if targets.n else []
    parts += [width.goal(targets)] if targets.width else []
    parts += [f"power at least {targets.power:g}"] if targets.power and targets.has_test else []
    text = ", ".join(parts)
    if targets.bayes_factor is not None:
        text += f" at a Bayes factor of {targets.bayes_factor:g}"
    elif targets.expected_loss is not None:
        limit = f"a limit of {number(targets.expected_loss)} on the expected loss"
        text += f"{' at' if targets.power else ', with'} {limit}"
    elif targets.gamma is not None:
        text += f"{' at' if targets.power else ', with'} a fixed γ of {threshold(targets.gamma)}"
    if most := targets.most_error:
        text += f", {targets.error} at most {wording.thresholds.alpha_in_brief(most)}"
    if targets.confidence is not None:
        text += f", with {100 * targets.confidence:g}% confidence"
    return text


def accrual(study: Description) -> str:
    """Say how fast subjects enter, and how long an outcome takes."""
    about = study.about
    text = about.pace(study.accrual_periods or [(0, study.accrual_rate or 0)])
    delays = {name: model.outcome_delay for name, model in study.models.items()}
    if len(set(delays.values())) > 1:
        waits = [f"{about.duration(delay or 0)} for {name}" for name, delay in delays.items()]
        text += f", and an outcome takes {listed(waits)}"
    elif study.outcome_delay:
        text += f", and an outcome takes {about.duration(study.outcome_delay)}"
    return text


def time_heading(about: AboutStudy) -> str:
    """Return the heading of a table's times, with their unit if the study gives one."""
    return f"Time ({about.time_units})" if about.time_unit else "Time"


def is_distribution(value: str) -> bool:
    """Tell whether a stated value is a distribution, such as "normal(0, 1)", and not a number."""
    return "(" in value.removeprefix("ar1(")


def has_design_prior(study: Description) -> bool:
    """Tell whether h1 draws some parameter from a distribution, so that the power is assurance."""
    truth = next(scenario.truth for scenario in study.scenarios if scenario.role == "h1")
    return any(map(is_distribution, truth.values()))


def about_averaging(study: Description) -> str:
    """Return a further sentence on what a figure's assumed outcomes are averaged over, if any."""
    over = ["the covariates"] if study.covariates else []
    if any(is_distribution(value) for each in study.scenarios for value in each.truth.values()):
        over.append("any design prior")
    return f" Each is a mean over {listed(over)}." if over else ""


def assignment(name: str, value: str) -> str:
    """Write "name = number" or "name ~ distribution"."""
    return f"{name} {'~' if is_distribution(value) else '='} {value}"


def truth(scenario: StatedScenario) -> str:
    """List the true value, or the design prior, of each parameter in a scenario."""
    return ", ".join(assignment(*item) for item in scenario.truth.items())


def notation(study: Description) -> str:
    """Name the arguments of each distribution in the report, if textbooks differ on them."""
    truths = [s.truth for s in study.scenarios if s.role != "other"]
    stated = [study.priors, *truths, *(model.covariates for model in study.models.values())]
    texts = [value for part in stated for value in part.values()]
    texts += [formula for model in study.models.values() for formula in model.formulas]
    histories = [prior.history for prior in study.arm_priors.values() if prior.history]
    texts += [text for history in histories for text in (history.mean, history.tau)]
    used = set(re.findall(r"(\w+)\(", " ".join(texts)))
    forms = [f"{name}({arguments})" for name, arguments in _ARGUMENTS.items() if name in used]
    return f"Throughout this report, the notation is {listed(forms)}." if forms else ""
