"""Checks that a study's options and priors suit its family."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from postdesign.study.data.history import History
from postdesign.study.distributions import STUDENT_T_FORMS, Distribution
from postdesign.study.shares import LevelShares
from postdesign.study.source import suggest
from postdesign.study.study import Study


@dataclass(frozen=True)
class Range:
    """The values that a parameter or an estimand can take.

    `words` completes "must be …" in an error message. `is_closed` says whether the ends are valid.
    """

    low: float
    high: float
    words: str = ""
    is_closed: bool = False

    def holds(self, distribution: Distribution) -> bool:
        """Return whether a distribution stays within the range.

        A continuous distribution may reach an open end, since it has no probability there.
        """
        low, high = distribution.support
        if self.is_closed or distribution.is_continuous:
            return self.low <= low and high <= self.high
        return self.low < low and high < self.high


REAL = Range(-math.inf, math.inf, "finite")
POSITIVE = Range(0, math.inf, "above 0")
NON_NEGATIVE = Range(0, math.inf, "0 or more", is_closed=True)
UNIT = Range(0, 1, "from 0 to 1", is_closed=True)
SHARES = Range(0, 1, "a list with the probability of each level", is_closed=True)


@dataclass(frozen=True)
class StandIn:
    """Another quantity by which a scenario may set a `parameter`, as an odds ratio sets `effect`.

    `values` are those that it can take, and `may_change` says whether it may change with time.
    """

    parameter: str
    values: Range
    may_change: bool = False


# A regression's intercept and effect may have these priors, and a covariate all but the last.
NORMAL_MIXTURE = "a mixture of normals"
LEVEL_PRIORS = (*STUDENT_T_FORMS, NORMAL_MIXTURE)
DIRICHLET = "dirichlet"


def _is_one_of(prior: Distribution, forms: Collection[str]) -> bool:
    """Tell whether a prior has one of these forms, among which may be "mixture" of the others."""
    used = {part.name for _, part in prior.parts}
    if prior.components and NORMAL_MIXTURE in forms:
        return used == {"normal"}
    return prior.name in forms and used <= set(forms)


def check_priors(study: Study, kinds: Mapping[str, Collection[str] | Range]) -> None:
    """Raise a `StudyError` unless the study gives a valid prior for exactly these parameters.

    `kinds` maps each parameter to the names of the distributions that it may have, or to a range
    within which any single distribution is valid. A prior from earlier arms is not checked here.
    """
    prior = study.settings.prior
    if prior is None or prior.conjugate is not None or not prior.stated:
        problem = f"must give a distribution for each of: {', '.join(kinds)}."
        raise study.error("prior", problem)
    for name, value in prior.stated.items():
        kind = kinds.get(name)
        if kind is None:
            problem = f"is not a parameter of this model. {suggest(name, kinds)}"
        elif isinstance(value, History):
            continue
        elif isinstance(value, LevelShares):
            if kind == [DIRICHLET]:
                continue
            problem = "cannot be dirichlet, which is for the probabilities of family ordinal."
        elif isinstance(kind, Range):
            if kind.holds(value) and not value.components:
                continue
            problem = f"must be one distribution that stays {kind.words}, such as gamma(2, 1)."
        elif _is_one_of(value, kind):
            continue
        else:
            allowed = " or ".join(kind).replace("or mixture", "or a mixture of them")
            problem = f"must be {allowed} in this family, not {value}."
        raise study.error(("prior", name), problem)
    if missing := [name for name in kinds if name not in prior.stated]:
        raise study.error("prior", f"gives no prior for '{missing[0]}'. Add one.")
