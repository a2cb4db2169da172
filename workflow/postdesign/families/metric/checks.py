"""The population that a study gives a metric, and the reasons to refuse it or to doubt it."""

import math
from typing import Any

from postdesign.families.metric.population import Population, population_of
from postdesign.study.data.units.past_units import OUTCOME, PastUnits
from postdesign.study.study import Study

# A distribution is refused if over half its variance comes from units this rare, whom no trial
# sees.
_NEVER_SEEN = 1e-9
# There is a warning if a file's farthest rows have over half its variance. They are ten at most,
# and at most one row in a hundred.
_FEW_ROWS, _FEW_SHARE = 10, 0.01
_MOST_OF_VARIANCE = 0.5


def checked_population(study: Study, options: Any, *, is_lift: bool) -> Population:
    """Return the population of a study with these `options`, or raise a StudyError."""
    population, key = _stated_population(study, options), "data" if options.data else "outcome"
    mean, outcomes = population.mean, population.values[OUTCOME]
    if population.cap <= outcomes.min() or population.cap <= 0:
        raise study.error(
            "model.cap",
            f"puts the cap at {population.cap:g}, which leaves no outcome to compare. The quantile "
            "is of all the units, with those at 0. Raise it, as to 0.999.",
        )
    if population.variance <= 1e-18 * (mean**2 + population.moments.variance[0]):
        cause = "its other columns give the outcome exactly" if options.data else "it is a constant"
        raise study.error(("model", key), f"has nothing that varies, since {cause}.")
    if population.variance_in_farthest(_NEVER_SEEN) > _MOST_OF_VARIANCE:
        raise study.error(
            ("model", key),
            "has a tail so heavy that its variance lies in values which no trial would see. Cap it "
            "with model.cap, or choose a lighter tail.",
        )
    if is_lift and mean <= 1e-9 * math.sqrt(population.variance):
        raise study.error(
            "hypothesis.estimand",
            f"is lift, which needs a mean above 0, but the control's is {round(mean, 9) + 0:.4g}. "
            "Write `estimand: difference`.",
        )
    return population


def _stated_population(study: Study, options: Any) -> Population:
    """Return the population of `model.data` or of `model.outcome`, whichever the study gives."""
    if options.data and options.outcome:
        raise study.error("model.outcome", "and data both give the outcomes. Keep one.")
    if options.outcome:
        return population_of(options.outcome, options.cap)
    if not options.data:
        raise study.error(
            "model",
            "needs `data`, a file with a row for each past unit, or `outcome`, a distribution such "
            "as 0.96 * constant(0) + 0.04 * lognormal(3.2, 1.3).",
        )
    if (options.data.cap or [None])[0] != options.cap:
        problem = "is not the cap with which these units were kept. Name the original file."
        raise study.error("model.cap", problem)
    return Population.of_file(options.data)


def on_few_rows(population: Population, units: PastUnits) -> list[str]:
    """Warn if so few rows carry most of the variance that another month's would differ greatly."""
    few = min(_FEW_ROWS, math.floor(_FEW_SHARE * units.rows))
    share = population.variance_in_farthest(few / units.rows)
    if share <= _MOST_OF_VARIANCE:
        return []
    rows = "one row carries" if few == 1 else f"{few} rows carry"
    remedy = "lower model.cap" if units.cap else "cap the outcome with model.cap"
    return [
        f"Of the {units.rows:,} past units, just {rows} {share:.0%} of the variance. So n rests on "
        f"very little, and the next period may well have larger values still. Use more data, or "
        f"{remedy}."
    ]
