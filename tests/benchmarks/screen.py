"""How many costly fits `simulation.screen` saves for the same precision of n.

A design's precision is that of Φ⁻¹(power) at its calibrated γ. Repeating a design with NUTS often
enough to measure that would take weeks. So a pool of trials is given both scores once, and each
repetition draws its trials from that pool. The product's own estimate of its worth plays no part.
"""

import time
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from postdesign.trial.runs import Run
from postdesign.trial.screened_runs import DRAWN_PER_REPLICATE
from postdesign.trial.screening.cheap import cheap_scores, with_cheap_posteriors
from postdesign.trial.simulate import simulate
from screens import screened
from studies import STUDIES, problem, vary

POOL, REPLICATES, REPETITIONS = 3_000, 2_000, 1_000
MODELS = {  # each with its n
    "Example 1": (
        vary(
            STUDIES / "custom/adverse_events_pymc.yaml",
            model__file=str(STUDIES / "custom/adverse_events_pymc.py"),
        ),
        93,
    ),
    "30 centres": (
        {
            "model": {"family": "custom", "file": str(Path(__file__).with_name("centres.py"))},
            "hypothesis": {"estimand": "odds_ratio", "lower": 1},
            "truth": {
                "shared": {"intercept": -0.5, "centre_sd": 0.5},
                "h0": {"odds_ratio": 1},
                "h1": {"odds_ratio": 1.8},
            },
            "targets": {"alpha": 0.025, "power": 0.8},
        },
        200,
    ),
}


def pool_of(case, scenario, n):
    """Return the cheap and the full logits of the pool, and the seconds that each took a trial."""
    run, cheap = Run("pool", scenario, n), with_cheap_posteriors(case)
    cheap_scores(cheap, run, range(1)), simulate(case, run, 0, 1)  # these compile the model
    started = time.process_time()
    rough = cheap_scores(cheap, run, range(POOL))
    between = time.process_time()
    full = case.conduct.scores(run, simulate(case, run, 0, POOL))
    return np.array([rough, full]), np.diff([started, between, time.process_time()]) / POOL


def power_probit(case, null, alternative):
    return ndtri(np.mean(alternative > np.quantile(null, 1 - case.targets.alpha)))


def saving(name):
    """Describe the screen's saving for one of `MODELS`, fitted by NUTS."""
    study, n = MODELS[name]
    case, rng = problem(study, simulation={"screen": True}), np.random.default_rng(1)
    pools, seconds = zip(*(pool_of(case, each, n) for each in case.nulls_and_h1), strict=True)
    plain, with_screen, fits = [], [], 0
    for repetition in range(REPETITIONS):
        drawn = [rng.choice(pool, DRAWN_PER_REPLICATE * REPLICATES, axis=1) for pool in pools]
        pairs = zip(case.nulls_and_h1, drawn, strict=True)
        runs = [screened(case, scenario, repetition, *both)[1] for scenario, both in pairs]
        fits += sum(len(each.distinct()) for each in runs)
        with_screen.append(power_probit(case, *(each.claims[0].final["logit"] for each in runs)))
        plain.append(power_probit(case, *(both[1, :REPLICATES] for both in drawn)))
    fewer, variance = 2 * REPLICATES * REPETITIONS / fits, np.var(with_screen) / np.var(plain)
    cheap, full = np.mean(seconds, axis=0)
    quicker = full / (DRAWN_PER_REPLICATE * cheap + full / fewer)
    return (
        f"a cheap score {cheap * 1e3:.1f} ms, a fit {full * 1e3:.0f} ms; at the same m, "
        f"{fewer:.1f} times fewer fits, {quicker:.1f} times less CPU and {variance:.2f} of the "
        f"variance; for the same precision, {fewer / variance:.1f} times fewer fits"
    )
