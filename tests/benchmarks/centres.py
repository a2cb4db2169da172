"""A hierarchical model for the benchmark: 30 centres, each with its own log odds of response."""

import numpy as np
import pymc as pm
from scipy.special import expit

CENTRES = 30


def estimand(truth):
    return truth["odds_ratio"]


def simulate(rng, n_control, n_treatment, truth):
    subjects = np.array(
        [rng.multinomial(n, [1 / CENTRES] * CENTRES) for n in (n_control, n_treatment)]
    )
    log_odds = rng.normal(truth["intercept"], truth["centre_sd"], CENTRES)
    log_odds = log_odds + np.array([[0], [np.log(truth["odds_ratio"])]])
    return {"subjects": subjects, "responses": rng.binomial(subjects, expit(log_odds))}


def pymc_model(data):
    with pm.Model() as model:
        subjects = pm.Data("subjects", data["subjects"])
        responses = pm.Data("responses", data["responses"])
        centre_sd = pm.HalfNormal("centre_sd", 1)
        centres = pm.Normal("intercept", 0, 2.5) + centre_sd * pm.Normal("z", 0, 1, shape=CENTRES)
        effect = pm.Normal("effect", 0, 2.5)
        log_odds = pm.math.stack([centres, centres + effect])
        pm.Binomial("y", subjects, logit_p=log_odds, observed=responses)
        pm.Deterministic("estimand", pm.math.exp(effect))
    return model
