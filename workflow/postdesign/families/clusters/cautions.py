"""Warnings that a cluster trial's result rests on what is assumed of its standard deviations."""

import numpy as np

from postdesign.families.clusters.posterior import LOG_EVIDENCE, ClusterPosterior
from postdesign.families.clusters.trials import ClusterTrials
from postdesign.study.distributions import Distribution

# The ratio of two intervals' widths that is warned of. It takes a power of 0.8 to about 0.7.
_NOTABLE_RATIO = 1.15
_NOTABLE_GAIN = 5.4  # in the log likelihood, which is a likelihood ratio test at the level 0.001
_FACTORS = 2.0 ** np.arange(-8, 8.1, 0.25)  # of a typical sd, at which a known one is doubted


def on_prior_of_sd(
    posterior: ClusterPosterior, name: str, scale: float, trials: list[ClusterTrials]
) -> list[str]:
    """Warn if other defensible priors on a standard deviation would give other intervals.

    The simulated `trials` are refitted under a narrow prior with a long tail, and under a wide one.
    `scale` is the true sd of a cluster's observed mean, by which those two are set.
    """

    def width(fitted: ClusterPosterior) -> float:
        fits = [fitted.fit(batch, quantiles=True) for batch in trials]
        return float(np.nanmedian(np.concatenate([fit["upper"] - fit["lower"] for fit in fits])))

    others = [
        Distribution(form, (float(f"{factor * scale:.2g}"),))
        for form, factor in (("half_cauchy", 0.5), ("half_normal", 10))
    ]
    own = width(posterior)
    ratios = [width(posterior.with_sd(name, prior)) / own for prior in others]
    if max(1, *ratios) <= _NOTABLE_RATIO * min(1, *ratios):
        return []
    narrow, wide = (
        f"{ratio:.2f} times as wide under {prior}"
        for ratio, prior in zip(ratios, others, strict=True)
    )
    return [
        f"With {len(trials[0].labels):,} clusters in an analysis, the data say so little about "
        f"{name} that its prior decides the design. The effect's 95% interval would be {narrow}, "
        f"and {wide}. Justify the prior and try others under sensitivity.priors, or use more "
        "clusters."
    ]


def on_known_sds(
    posterior: ClusterPosterior, scales: dict[str, float], trial: ClusterTrials
) -> list[str]:
    """Warn of each standard deviation that is taken as known, and that a real trial contradicts.

    `scales` has a typical value of each sd that the model has, around which others are tried.
    """

    def log_likelihood(name: str, value: float) -> float:
        fitted = posterior.with_sd(name, Distribution.constant(value))
        return float(
            np.nan_to_num(fitted.fit(trial, quantiles=False)[LOG_EVIDENCE][0], nan=-np.inf)
        )

    warnings = []
    for name, scale in scales.items():
        if not ((prior := posterior.sds[name]) and prior.is_constant):
            continue
        (known,), values = prior.arguments, scale * _FACTORS
        fits = [log_likelihood(name, value) for value in values]
        if max(fits) - log_likelihood(name, known) > _NOTABLE_GAIN:
            likeliest = values[np.argmax(fits)]
            found = f"at about {likeliest:.2g}" if likeliest > values[0] else "near 0"
            warnings.append(
                f"The analysis takes {name} to be {known:g}, but the data put it {found}. "
                f"So the posterior may be too {'narrow' if likeliest > known else 'wide'}."
            )
    return warnings
