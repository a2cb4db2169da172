"""Clusters and visits together with the features that every family has."""

import pytest
from scipy import stats

from families.clusters.examples import LINEAR, PARALLEL
from families.repeated.examples import FOUR_VISITS
from studies import design, error, evaluate, relative_error_of_n, vary

# Both reduce to a t-test: 32 clusters with 30 degrees of freedom, or 32 subjects with as many.
AS_T_TEST = {
    "clusters": (PARALLEL, 0.95**0.5),
    "visits": (vary(FOUR_VISITS, model__retention=None, truth__h1={"effect": 1}), 1),
}
EITHER = pytest.mark.parametrize(("study", "sd"), AS_T_TEST.values(), ids=AS_T_TEST)
CRITICAL = stats.t.ppf(0.975, 30)


@EITHER
def test_assurance_is_the_mean_power_over_the_design_prior(study, sd):
    effects = stats.norm(1, 0.3).ppf([(k + 0.5) / 1_000 for k in range(1_000)])
    power = stats.nct.sf(CRITICAL, 30, effects * 8**0.5 / sd).mean()
    found = evaluate(study, 16, 0.975, 20_000, truth__h1__effect="normal(1, 0.3)")
    assert found.power == pytest.approx(power, abs=error(power, 20_000))


@pytest.mark.slow
@EITHER
def test_the_detectable_effect_is_that_of_the_t_test(study, sd):
    shift = stats.nct(30, 0).ppf([0.975, 0.8]).sum()  # the usual approximation, good to 0.1% here
    fixed = {"n": 16, "gamma": 0.975, "power": 0.8}
    found = design(study, targets=fixed, simulation__replicates=20_000).to_dict()
    slack = relative_error_of_n(0.025, 0.8, 20_000) / 2
    assert found["detectable"] == pytest.approx(shift * sd / 8**0.5, rel=slack)


@pytest.mark.slow
@pytest.mark.parametrize("study", [LINEAR, AS_T_TEST["visits"][0]], ids=AS_T_TEST)
def test_a_favourable_history_of_the_effect_raises_both_rates_in_each_of_two_arms(study):
    history = {"history": [{"estimate": 1.1, "se": 0.3}, {"estimate": 0.9, "se": 0.2}]}
    prior = ({} if study["prior"] == "flat" else study["prior"]) | {"effect": history}
    arms = {"model__treatments": ["low", "high"], "looks": {"count": 2}}
    plain, borrowed = (
        evaluate(each, 16, 0.975, 2_000, **arms) for each in (study, vary(study, prior=prior))
    )
    assert borrowed.power > plain.power + error(plain.power, 2_000, 2_000)
    assert borrowed.type1 > plain.type1 + error(plain.type1, 2_000, 2_000)
