"""The warnings about a design's credible intervals, and about the search for their width."""

import math

import numpy as np
from scipy.special import ndtri

from postdesign.numerics.binomial import rate_interval
from postdesign.records import ScenarioWidth
from postdesign.search.bases import GIVEN, SIMULATED
from postdesign.search.failed_sizes import smallest_after
from postdesign.search.width.plan import WidthPlan
from postdesign.search.width.sample import WidthSample
from postdesign.search.width.steps import TOO_WIDE
from postdesign.trial.problem import Problem
from postdesign.trial.trials import Trials

_FLAT_SLOPE = -0.1  # of the log width in log n; it is a fifth of the slope with no prior
_POOR_COVERAGE = 0.85  # discrete data alone can take a 95% interval's coverage nearly this low
_FAR_WIDER = 10  # times the mean; an interval so wide shows that the widths have a long tail
# The error of a log width that is read from independent draws, times the root of their number.
_DRAWS_ERROR = 0.95
_EXCESS_TO_WARN = 0.02  # of n


def on_search(problem: Problem, plan: WidthPlan) -> list[str]:
    """Warn of a last check that objected, and of an n that is less plain than it seems."""
    choice, objection, units = plan.chosen, plan.attempts[-1].objection, problem.model.spec.units
    if choice.basis == GIVEN:
        missed = (
            f"At n = {choice.n:,}, which the study fixes, the intervals are wider than "
            "targets.width allows. Remove targets.n to find the size that meets it."
        )
        return [missed] if objection else []
    warnings = list(choice.warnings)
    if objection:
        warnings.append(
            f"{'NOT CONFIRMED' if objection == TOO_WIDE else 'n may be larger than it need be'}: "
            f"in the last of {len(plan.attempts)} checks {objection}. Raise simulation.replicates."
        )
    if choice.basis == SIMULATED:
        warnings.append(
            "The data are discrete, so the chance of a narrow interval rises and falls with n. "
            "This size met the target in its own simulation; a slightly larger one might not."
        )
    if choice.slope and choice.slope > _FLAT_SLOPE:
        warnings.append(
            f"The width is nearly flat in n: twice as many {units} narrow it by only about "
            f"{1 - 2**choice.slope:.0%}. So a slight change to the target or the prior moves n a "
            "long way."
        )
    least = max([problem.sizes.smallest, *(smallest_after(each.n) for each in plan.abandoned)])
    if choice.n == least:
        warnings.append(
            "This is the smallest trial that the model can be relied on to analyse, and its "
            "interval is already narrow enough. Check the width, its units and the prior."
        )
    return warnings


def on_intervals(figures: ScenarioWidth, sample: WidthSample, trials: Trials) -> list[str]:
    """Warn if the intervals under `h1` often miss the truth, or if their widths could mislead."""
    return [
        *_on_lacking(sample, trials),
        *_on_coverage(figures, len(sample)),
        *_on_long_tail(sample),
        *_on_draws(sample, trials),
    ]


def _on_lacking(sample: WidthSample, trials: Trials) -> list[str]:
    """Warn of trials that have a posterior but no interval. Failed ones have another warning."""
    if not (count := sample.lacking - int(trials.failed.sum())):
        return []
    mean = "is left out of the mean width" if sample.has_mean else "there is no mean width"
    return [
        f"Under h1, {count:,} of {len(sample):,} trials have no interval, since their data do not "
        f"vary or give no estimate. Each counts as too wide, and {mean}."
    ]


def _on_coverage(figures: ScenarioWidth, replicates: int) -> list[str]:
    """Warn if the intervals are narrow, but clearly too often in the wrong place."""
    if rate_interval(round(figures.coverage * replicates), replicates)[1] > _POOR_COVERAGE:
        return []
    return [
        f"Under h1 only {figures.coverage:.0%} of the 95% intervals hold the true value, so their "
        "width overstates the precision. The prior may conflict with the truth, or the trial be "
        "too small for the model."
    ]


def _on_long_tail(sample: WidthSample) -> list[str]:
    """Warn if the target is for a mean that a few very wide intervals make unstable."""
    widths = sample.widest[: len(sample) - sample.lacking]
    if sample.chance or not sample.has_mean or widths[-1] < _FAR_WIDER * widths.mean():
        return []
    return [
        f"The widest of {len(widths):,} intervals is {widths[-1] / widths.mean():,.0f} times their "
        "mean. Rarer and wider ones may then decide the true mean, so it is in doubt, and n with "
        "it. Add targets.power to ask for a chance instead."
    ]


def _on_draws(sample: WidthSample, trials: Trials) -> list[str]:
    """Warn if a sampler's noise spreads the widths enough to move their quantile, and so n."""
    final = trials.claims[0].final
    draws = final.get("ess", final.get("draws"))
    if not sample.chance or draws is None or not np.isfinite(draws).any():
        return []
    noise = _DRAWS_ERROR / math.sqrt(np.nanmedian(draws))
    spread = math.log(sample.quantile(0.84) / sample.quantile(0.16)) / 2  # the sd of the log width
    excess = 2 * ndtri(sample.chance) * (spread - math.sqrt(max(spread**2 - noise**2, 0)))
    if abs(excess) <= _EXCESS_TO_WARN:
        return []
    return [
        f"Each interval is read from about {np.nanmedian(draws):,.0f} effective draws, whose noise "
        f"moves the n that the width needs by about {excess:+.0%}. Sample with more draws."
    ]
