"""`analyse` on the subjects of a simulated trial gives what the simulation stored."""

import pytest
from scipy.special import logit

import postdesign
from families.clusters import examples as clusters
from families.glm.ordinal.test_posterior import WITH_SEVERITY
from families.glm.survival.test_one_arm import ONE_ARM
from postdesign.analysis.export import as_csv
from postdesign.cli import main
from postdesign.trial.replay import locate, replay
from postdesign.trial.simulate import simulate
from studies import (
    A_MEAN,
    CASE_FILES,
    CO_PRIMARY,
    EXPONENTIAL,
    GO_NO_GO,
    ONE_RATE,
    STUDIES,
    TEMPLATES,
    THREE_ARMS,
    TWO_RATES,
    endpoint,
    error,
    problem,
    vary,
    write,
)

LINEAR, LOGISTIC, COUNTS, SURVIVAL, MEANS = (
    vary(TEMPLATES / f"{name}.yaml")
    for name in ("linear", "logistic", "counts", "survival", "means")
)
POISSON = vary(COUNTS, model={"family": "counts", "exposure": 2, "dropout": 0.1})
POISSON["prior"] = {name: COUNTS["prior"][name] for name in ("intercept", "effect")}
POISSON["truth"]["shared"] = {"intercept": 0}
PLAIN_LOGISTIC = vary(
    POISSON,
    model={"family": "logistic"},
    hypothesis={"lower": 1},
    truth__h1={"effect": 1},
    truth__h0={"effect": 0},
)
FIXED = {"targets": {"n": 30, "gamma": 0.95}}
TWO_LOOKS = {"looks": {"count": 2}}
ENDPOINTS = {"rate": endpoint(TWO_RATES), "mean": A_MEAN, "pressure": endpoint(LINEAR)}
IN_ARMS = {
    name: endpoint(study, model__treatments=["a", "b"])
    for name, study in (ENDPOINTS | {"falls": POISSON, "cure": PLAIN_LOGISTIC}).items()
}

STUDIES_BY_NAME = {
    "linear": LINEAR,
    "linear, a binary covariate": vary(LINEAR, model__covariates__baseline="bernoulli(0.3)"),
    "linear, by subject, with looks": vary(
        LINEAR, model__covariates__baseline="gamma(2, 1)", **TWO_LOOKS
    ),
    "linear, arms": vary(LINEAR, model__treatments=["a", "b"], **TWO_LOOKS),
    "unequal variances": vary(LINEAR, model__variances="unequal", truth__shared__sigma_treatment=3),
    "paired": vary(CASE_FILES / "paired.yaml"),
    "Cauchy": vary(CASE_FILES / "cauchy_prior.yaml"),
    "means": vary(MEANS, model__dropout=0.2, **TWO_LOOKS),
    "proportions": vary(
        TEMPLATES / "proportions.yaml", hypothesis={"estimand": "risk_ratio", "lower": 1}
    ),
    "one rate": ONE_RATE,
    "logistic": vary(LOGISTIC, model__dropout=0.1, **TWO_LOOKS),
    "logistic totals": PLAIN_LOGISTIC,
    "negative binomial": COUNTS,
    "Poisson totals": vary(POISSON, model__treatments=["a", "b"]),
    "Cox": SURVIVAL,
    "Cox with looks": vary(SURVIVAL, model__dropout=0.1, **TWO_LOOKS),
    "exponential": EXPONENTIAL,
    "one arm of survival": ONE_ARM,
    "one arm of survival, by events": vary(ONE_ARM, model__event_driven=True, **TWO_LOOKS),
    "Weibull, with looks": vary(
        EXPONENTIAL, prior__shape="gamma(2, 2)", truth__shared__shape=1.2, **TWO_LOOKS
    ),
    "survival totals, by events": vary(STUDIES / "looks/survival.yaml"),
    "ordinal, arms": vary(TEMPLATES / "ordinal.yaml", model__treatments=["a", "b"], **TWO_LOOKS),
    "ordinal, by subject": vary(WITH_SEVERITY, model__dropout=0.1, **TWO_LOOKS),
    "clusters, arms": vary(clusters.PARALLEL, model__treatments=["a", "b"], **TWO_LOOKS),
    "clusters of any size": vary(clusters.BINARY, model__clusters__size="gamma(3, 0.3)"),
    "clusters, a wedge": vary(clusters.KNOWN_WEDGE, model__clusters__size=3, model__dropout=0.2),
    "clusters, by subject": vary(clusters.COUNTS, model__exposure="uniform(1, 2)"),
    "visits, with early ones at a look": vary(
        TEMPLATES / "repeated.yaml", model__accrual_rate=1, model__outcome_delay=12, **TWO_LOOKS
    ),
    "visits, arms, a prior": vary(
        TEMPLATES / "repeated.yaml", model__treatments=["a", "b"], prior={"effect": "cauchy(0, 3)"}
    ),
    "endpoints": vary(CO_PRIMARY, endpoints=ENDPOINTS),
    "endpoints by subject": vary(
        CO_PRIMARY, endpoints=ENDPOINTS | {"visits": endpoint(COUNTS)}, correlation=0.2
    ),
    "endpoints in arms": vary(CO_PRIMARY, endpoints=IN_ARMS, **TWO_LOOKS),
    "endpoints in arms, by subject": vary(CO_PRIMARY, endpoints=IN_ARMS, correlation=0.3),
}


def analysed(study, tmp_path, replicate, k, scenario="h1", **options):
    case = problem(study)
    where = locate(case, "confirmation", scenario, case.given_n, replicate)
    (tmp_path / "d.csv").write_text(as_csv(case, *where, k))
    return postdesign.analyse(study, tmp_path / "d.csv", **options)


@pytest.mark.parametrize("study", STUDIES_BY_NAME.values(), ids=STUDIES_BY_NAME)
def test_every_family_gives_the_stored_probability_and_estimate(study, tmp_path):
    study = vary(study, **FIXED)
    case = problem(study)
    replicate = 987  # past the first batch, where subjects are drawn
    stored = replay(case, *locate(case, "confirmation", "h1", 30, replicate))
    for k in range(case.schedule.interim + 1):
        found = analysed(study, tmp_path, replicate, k)
        own = f"_{k + 1}" * (k < case.schedule.interim)
        rows = stored
        assert found.look == k + 1
        for claim, row, part in zip(found.claims, rows, case.claims, strict=True):
            assert logit(claim["probability"]) == pytest.approx(
                logit(row[f"probability{own}"]), abs=1e-5
            )
            ends = [
                part.model.h1.natural(row[name + own]) for name in ("lower", "estimate", "upper")
            ]
            low, high = claim["interval"]
            assert [low, claim["estimate"], high] == pytest.approx(ends, abs=1e-4 * (high - low))


@pytest.mark.parametrize(
    "study",
    [
        GO_NO_GO,
        vary(TWO_RATES, futility={"predictive": 0.3}, **FIXED, **TWO_LOOKS),
        vary(MEANS, futility={"predictive": 0.3}, model__dropout=0.2, **FIXED, **TWO_LOOKS),
        vary(
            THREE_ARMS,
            looks={"count": 2, "success": "constant"},
            futility={"posterior": [0.7]},
            **FIXED,
        ),
    ],
    ids=["go and no-go", "predictive", "predictive with dropout", "arms"],
)
@pytest.mark.slow
def test_trials_end_where_and_as_the_simulation_ended_them(study, tmp_path):
    case, seen = problem(study), set()
    for scenario in ("h0", "h1"):
        run, _ = locate(case, "confirmation", scenario, case.given_n, 0)
        course = case.conduct.follow(run, simulate(case, run, 0, 12), case.targets.gamma)
        for r in range(12):
            decision = analysed(study, tmp_path, r, 0, scenario).decision
            assert (decision == "continue") == (course.ends[r] == 1)
            if decision == "continue" and (course.leaves[:, r] == 1).all():
                decision = analysed(study, tmp_path, r, 1, scenario).decision
            if decision != "continue":
                assert (decision == "success") == case.layout.aim.of(course.made)[r]
                assert (decision == "futility") == course.is_futile[r]
            seen.add(decision)
    assert {"success", "futility"} <= seen


@pytest.mark.parametrize(
    ("path", "draws"),
    [
        (TEMPLATES / "custom.yaml", 2_000),
        (STUDIES / "custom/cluster.yaml", 300),
        pytest.param(STUDIES / "custom/adverse_events_pymc.yaml", 300, marks=pytest.mark.long),
    ],
)
def test_a_custom_model_gives_it_within_its_sampling_error(path, draws, tmp_path, capsys):
    file = str(path.parent / vary(path)["model"]["file"])
    study = write(tmp_path / "s.yaml", vary(path, model__file=file, **FIXED, **TWO_LOOKS))
    for look, key in [("1", "probability_1"), ("final", "probability")]:
        data = tmp_path / f"{look}.csv"
        command = [
            "replay",
            study,
            "--scenario=h0",
            "--n=30",
            "--replicate=3",
            "--look",
            look,
            "--data",
            data,
        ]
        assert main(list(map(str, command))) == 0
        stored = float(dict(line.split(": ") for line in capsys.readouterr().out.splitlines())[key])
        found = postdesign.analyse(study, data)
        assert found.probability == pytest.approx(stored, abs=error(stored, draws, draws))
        assert (found.look, found.missing) == (1 + (look == "final"), 0)
    assert main(list(map(str, command))) == 2 and "exists" in capsys.readouterr().err
