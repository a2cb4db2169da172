"""The sentences of the protocol's paragraph that let a reviewer repeat the design."""

import re
from collections.abc import Mapping

from postdesign.records import Description
from postdesign.report.phrases import listed
from postdesign.report.words import assignment

# The distributions whose arguments differ between textbooks.
_ARGUMENTS = {
    "normal": "mean, sd",
    "truncated_normal": "mean, sd, lower, upper",
    "half_normal": "sd",
    "lognormal": "meanlog, sdlog",
    "student_t": "df, mean, scale",
    "gamma": "shape, rate",
    "inverse_gamma": "shape, scale",
}


def analysis(study: Description) -> str:
    if study.family == "custom":
        return f"The model and its prior are {study.formulas[0]}."
    text = f"The model is: {'; '.join(study.formulas)}."
    if study.covariates:
        text += f" The covariates are assumed to follow {_stated(study.covariates)}."
    priors = f": {_stated(study.priors)}" if study.priors else ""
    return f"{text} The analysis prior is {study.prior_kind}{priors}."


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
    values = [v for part in (study.priors, study.covariates, *truths) for v in part.values()]
    used = set(re.findall(r"(\w+)\(", " ".join([*values, *study.formulas])))
    forms = [f"{name}({arguments})" for name, arguments in _ARGUMENTS.items() if name in used]
    return f"The notation is {listed(forms)}." if forms else ""


def _stated(values: Mapping[str, str]) -> str:
    return listed([assignment(name, value) for name, value in values.items()])
