"""Exponential waiting times, with a gamma(1, 1) prior on each arm's rate."""

from scipy import stats


def estimand(truth):
    return truth["ratio"]


def simulate(rng, n_control, n_treatment, truth):
    return {
        "control": rng.exponential(1 / truth["rate"], n_control),
        "treated": rng.exponential(1 / (truth["rate"] * truth["ratio"]), n_treatment),
    }


def posterior(data, rng):
    control, treated = (
        rng.gamma(1 + len(times), 1 / (1 + times.sum()), size=500)
        for times in (data["control"], data["treated"])
    )
    return treated / control


def approximation(data):
    control, treated = data["control"], data["treated"]
    ratio = control.mean() / treated.mean()
    return stats.Normal(mu=ratio, sigma=(ratio / len(control) + ratio / len(treated)) ** 0.5)


def first_subjects(data, n_control, n_treatment):
    return {"control": data["control"][:n_control], "treated": data["treated"][:n_treatment]}
