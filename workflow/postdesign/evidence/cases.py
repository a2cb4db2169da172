"""The designs of the validation study."""

import math
from dataclasses import dataclass, replace
from typing import Any

Study = dict[str, Any]


@dataclass(frozen=True)
class Case:
    description: str
    oracle: str  # how the true optimum is found: see `oracles.py`
    study: Study
    seeds: int = 20
    is_flat: bool = False  # whether the power hardly depends on n, and is judged in its place


def _targets(alpha: float = 0.05, power: float = 0.8, **others: float) -> Study:
    return {"power": power, **(others or {"alpha": alpha})}


def _t_test(
    description: str,
    effect: Any,
    *,
    allocation: float = 1,
    bound: Study | None = None,
    **targets: float,
) -> Case:
    hypothesis = bound or {"lower": 0}
    (margin,) = hypothesis.values()
    study = {
        "model": {"family": "linear", "allocation": allocation},
        "prior": "flat",
        "hypothesis": hypothesis,
        "truth": {
            "shared": {"intercept": 1, "sigma": 1},
            "h0": {"effect": margin},
            "h1": {"effect": effect},
        },
        "targets": _targets(**targets),
    }
    return Case(f"t-test, {description}", "noncentral t", study)


def _mean(
    description: str,
    mean: Any,
    *,
    prior: str = "normal(0, 100)",
    bounds: Study | None = None,
    nulls: list[Any] | None = None,
    **targets: float,
) -> Case:
    hypothesis = bounds or {"lower": 0}
    nulls = nulls or list(hypothesis.values())
    study = {
        "model": {"family": "means", "arms": 1, "sigma": 1},
        "prior": {"treatment": prior},
        "hypothesis": hypothesis,
        "truth": {"h0": [{"mean": null} for null in nulls], "h1": {"mean": mean}},
        "targets": _targets(**targets),
    }
    is_uncertain = any(isinstance(value, str) for value in [mean, *nulls])
    return Case(f"one mean, {description}", "normal formula", study, 10 if is_uncertain else 20)


def _two_means(
    description: str,
    control_prior: str,
    controls: list[float],
    oracle: str = "normal formula",
    **targets: float,
) -> Case:
    study = {
        "model": {"family": "means", "sigma": 1, "allocation": 2},
        "prior": {"control": control_prior, "treatment": "normal(0, 10)"},
        "hypothesis": {"lower": 0},
        "truth": {
            "h0": [{"control": control, "difference": 0} for control in controls],
            "h1": {"control": controls[0], "difference": 0.3},
        },
        "targets": _targets(**targets),
    }
    return Case(f"two means, {description}", oracle, study)


def _rates(
    description: str,
    control: float | None,
    null: float,
    rate: float,
    hypothesis: Study,
    prior: str = "beta(1, 1)",
) -> Case:
    arms = ["control", "treatment"] if control else ["treatment"]
    study = {
        "model": {"family": "proportions", "arms": len(arms)},
        "prior": dict.fromkeys(arms, "beta(1, 1)") | {arms[0]: prior},
        "hypothesis": hypothesis,
        "truth": {
            "shared": {"control": control} if control else {},
            "h0": {"treatment": null},
            "h1": {"treatment": rate},
        },
        "targets": _targets(),
    }
    is_small = control is None or abs(rate - null) > 0.05
    return Case(
        f"proportions, {description}", "enumeration" if is_small else "brute force", study, 5
    )


def _regression(
    description: str,
    model: Study,
    shared: Study,
    null: float,
    effect: Any,
    hypothesis: Study,
    prior: Study | None = None,
    **targets: float,
) -> Case:
    vague = dict.fromkeys(["intercept", "effect", *model.get("covariates", [])], "normal(0, 5)")
    study = {
        "model": model,
        "prior": prior if prior and "conjugate" in prior else vague | (prior or {}),
        "hypothesis": hypothesis,
        "truth": {"shared": shared, "h0": {"effect": null}, "h1": {"effect": effect}},
        "targets": _targets(**targets),
    }
    return Case(f"{model['family']}, {description}", "brute force", study, 5)


def _totals(
    description: str, model: Study, intercept: Any, effect: float, seeds: int, **targets: float
) -> Case:
    hypothesis = {"lower" if effect > 0 else "upper": 1}
    prior = dict.fromkeys(("intercept", "effect"), "normal(0, 10)")
    shared = {"intercept": intercept}
    case = _regression(description, model, shared, 0, effect, hypothesis, prior, **targets)
    return replace(case, oracle="two totals", seeds=seeds)


def _tiny(case: Case, seeds: int) -> Case:
    return replace(case, oracle="brute force, each size", seeds=seeds)


def _flat(case: Case) -> Case:
    return replace(case, seeds=5, is_flat=True)


_EQUIVALENCE = {"lower": -0.2, "upper": 0.2}
_BUGS = dict.fromkeys(("intercept", "effect"), "normal(0, 1000)")
_ONE_YEAR = {"family": "survival", "follow_up": 1}
_COVARIATE = {"covariates": {"x": "normal(0, 1)"}}

CASES = [
    _t_test("n = 3", 2.8),
    _t_test("n = 5", 1.85),
    _t_test("n near 10", 1.2),
    _t_test("α 0.025, power 0.9", 0.5, alpha=0.025, power=0.9),
    _t_test("n near 1,000", 0.11),
    _t_test("n near 100,000", 0.0111),
    _t_test("lower is better", -0.3, bound={"upper": 0}),
    _t_test("non-inferiority", 0, bound={"lower": -0.25}, alpha=0.025),
    _t_test("superiority by a margin", -0.9, bound={"upper": -0.5}),
    _t_test("3 treated per control", 0.4, allocation=3),
    _t_test("0.3 treated per control", 0.9, allocation=0.3),
    _t_test("α 0.001", 0.4, alpha=0.001),
    _t_test("α 0.001, power 0.99, small n", 2, alpha=0.001, power=0.99),
    _t_test("power 0.99", 0.3, power=0.99),
    _t_test("α 0.4, power 0.7", 0.1, alpha=0.4, power=0.7),
    _t_test("α 0.2, power 0.7", 0.15, alpha=0.2, power=0.7),
    _t_test("design prior", "uniform(0.2, 0.6)"),
    _t_test("fixed γ 0.99", 0.25, gamma=0.99, power=0.9),
    _mean("n near 6", 1.05),
    _mean("strong optimistic prior", 0.2, prior="normal(0.3, 0.1)"),
    _mean("strong sceptical prior", 0.2, prior="normal(0, 0.05)"),
    _mean("conflicting prior, γ held at 0.5", 0.3, prior="normal(-0.4, 0.1)"),
    _mean("sceptical prior, fixed γ", 0.3, prior="normal(0, 0.1)", gamma=0.95),
    _mean("conflicting prior, fixed γ", 0.3, prior="normal(-0.3, 0.1)", gamma=0.9),
    _mean("optimistic prior, fixed γ", 0.2, prior="normal(0.2, 0.15)", gamma=0.975),
    _mean("Bayes factor 10", 0.25, prior="normal(0.1, 0.5)", bayes_factor=10),
    _mean("wide design prior", "normal(0.3, 0.2)"),
    _mean("very wide design prior", "normal(0.3, 0.3)", power=0.75),
    _flat(_mean("design prior near its ceiling", "normal(0.3, 0.3)")),
    _flat(_mean("flat assurance, α 0.025", "normal(0.205, 0.177)", alpha=0.025)),
    _flat(_mean("flat assurance, fixed γ", "normal(0.566, 0.707)", gamma=0.975, power=0.78)),
    _mean("skewed design prior", "gamma(2, 8)", power=0.9),
    _mean("two-humped design prior", "0.7 * normal(0.5, 0.05) + 0.3 * normal(0.1, 0.02)"),
    _mean("uncertain null", 0.2, nulls=["uniform(-0.1, 0)"]),
    _mean("null off the bound", 0.2, nulls=[-0.05], alpha=0.01),
    _mean("equivalence", 0, bounds=_EQUIVALENCE),
    _mean("equivalence, off centre", 0.08, bounds=_EQUIVALENCE, power=0.9),
    _mean("equivalence, biased prior", -0.03, prior="normal(0.1, 0.15)", bounds=_EQUIVALENCE),
    _mean("equivalence, design prior", "normal(0, 0.07)", bounds=_EQUIVALENCE),
    _mean("equivalence, α 0.2, power 0.7", 0, bounds=_EQUIVALENCE, alpha=0.2, power=0.7),
    _two_means("borrowed controls", "normal(0, 0.15)", [0]),
    _two_means("borrowed controls, three nulls", "normal(0, 0.15)", [0, -0.2, 0.2]),
    _two_means("borrowed controls, fixed γ", "normal(0, 0.1)", [0.1], gamma=0.975),
    _two_means(
        "robust mixture", "0.8 * normal(0, 0.1) + 0.2 * normal(0, 1)", [0, 0.25], "brute force"
    ),
    _rates("one arm", None, 0.2, 0.4, {"lower": 0.2}),
    _rates("one arm, lower is better", None, 0.15, 0.07, {"upper": 0.15}, "beta(2, 10)"),
    _rates("one arm, rare events", None, 0.005, 0.015, {"lower": 0.005}),
    _rates("difference", 0.2, 0.2, 0.45, {"lower": 0}),
    _rates(
        "odds ratio, robust prior",
        0.2,
        0.2,
        0.5,
        {"estimand": "odds_ratio", "lower": 1},
        "0.8 * beta(4, 16) + 0.2 * beta(1, 1)",
    ),
    _rates("conversion test", 0.05, 0.05, 0.0525, {"estimand": "risk_ratio", "lower": 1}),
    _regression(
        "the paper's Example 2",
        {"family": "linear", "allocation": 2, "covariates": {"x": "normal(115, 14.5)"}},
        {"intercept": -25.75, "x": 0.25, "sigma": 10.07},
        5,
        "uniform(9, 12)",
        {"lower": 5},
        {"conjugate": {"mean": 0, "precision": 0.01, "shape": 1, "scale": 1}},
    ),
    _regression(
        "independent priors, dropout, skewed covariate",
        {"family": "linear", "dropout": 0.2, "covariates": {"x": "lognormal(0, 0.5)"}},
        {"intercept": 0, "x": 1, "sigma": 1},
        0,
        0.8,
        {"lower": 0},
        {"effect": "normal(0, 0.5)", "sigma": 1},
    ),
    _regression(
        "the paper's Example 1",
        {"family": "logistic", "allocation": 2, **_COVARIATE},
        {"intercept": -2.71, "x": 0.25},
        0.6931471805599453,
        "log(1.25)",
        {"upper": 2},
        {"intercept": "normal(-2.71, 1)", "effect": "normal(0, 10)", "x": "normal(0, 10)"},
        alpha=0.4,
        power=0.75,
    ),
    _regression(
        "Poisson, varying exposure",
        {"family": "counts", "exposure": "uniform(0.5, 1.5)"},
        {"intercept": 0.5},
        0,
        -0.5,
        {"upper": 1},
    ),
    _regression(
        "negative binomial",
        {"family": "counts", **_COVARIATE},
        {"intercept": 1.5, "x": 0.2, "dispersion": 0.5},
        0,
        -0.6,
        {"upper": 1},
        {"dispersion": "lognormal(-0.7, 0.5)"},
    ),
    _regression(
        "exponential",
        {"family": "survival", "accrual": 24, "follow_up": 12},
        {"intercept": -2.5},
        0,
        -0.6,
        {"upper": 1},
    ),
    _regression(
        "Weibull, dropout",
        {"family": "survival", "accrual": 2, "follow_up": 2, "dropout_hazard": 0.1},
        {"intercept": -0.7, "shape": 1.4},
        0,
        -0.8,
        {"upper": 1},
        {"shape": "lognormal(0, 0.5)"},
    ),
    _totals("few events", _ONE_YEAR, "log(0.05)", math.log(0.25), 3, gamma=0.95),
    _totals("three events", _ONE_YEAR, "log(0.1)", math.log(0.05), 4, gamma=0.95),
    _totals(
        "few events", {"family": "counts"}, "log(0.05)", math.log(0.01), 5, alpha=0.025, power=0.9
    ),
    _totals("few events", {"family": "logistic"}, "logit(0.01)", math.log(8), 5),
    _totals("near ties", {"family": "logistic"}, 0, 0.32, 5, alpha=0.025),
    _totals("near ties", {"family": "counts", "allocation": 2}, "log(2)", -0.25, 5),
    _tiny(
        Case(
            "linear, tiny, a covariate that can repeat the arm",
            "",
            {
                "model": {"family": "linear", "covariates": {"sex": "bernoulli(0.5)"}},
                "prior": "flat",
                "hypothesis": {"lower": 0},
                "truth": {
                    "shared": {"intercept": 0, "sigma": 1, "sex": 1},
                    "h0": {"effect": 0},
                    "h1": {"effect": 2},
                },
                "targets": _targets(alpha=0.025),
            },
        ),
        20,
    ),
    _tiny(
        _regression(
            "Weibull, tiny, vague priors",
            {"family": "survival", "follow_up": 90},
            {"intercept": -14, "shape": 4},
            0,
            math.log(0.03),
            {"upper": 1},
            _BUGS | {"shape": "gamma(0.001, 0.001)"},
            alpha=0.025,
        ),
        3,
    ),
    _tiny(
        _regression(
            "negative binomial, tiny, vague priors",
            {"family": "counts"},
            {"intercept": 3, "dispersion": 0.3},
            0,
            -1,
            {"upper": 1},
            _BUGS | {"dispersion": "gamma(0.01, 0.01)"},
            alpha=0.025,
        ),
        3,
    ),
    _regression(
        "vague priors",
        {"family": "logistic", **_COVARIATE},
        {"intercept": -1, "x": 0.5},
        0,
        1.3,
        {"lower": 1},
        _BUGS | {"x": "normal(0, 1000)"},
    ),
]
