"""The power of a cluster trial against its ICC, and the two units in its report."""

import pytest
from scipy import stats

import postdesign
from families.clusters.examples import BINARY, KNOWN_WEDGE, PARALLEL
from pages import page_of, part, protocol
from studies import design, error, vary

FIXED = {"n": 16, "gamma": 0.975}


def test_the_power_at_each_icc_is_that_of_the_t_test():
    curve = design(PARALLEL, targets=FIXED).to_dict()["icc_curve"]
    assert [row["icc"] for row in curve["rows"]] == [0, 0.05, 0.1, 0.15, 0.2, 0.3]
    for row in curve["rows"]:
        of_mean = 4.5 * (1 / 10 + row["icc"] / (1 - row["icc"]))
        power = stats.nct.sf(stats.t.ppf(0.975, 30), 30, (8 / of_mean) ** 0.5)
        assert row["power"] == pytest.approx(power, abs=error(power, curve["replicates"]))
        assert row["type1"] == pytest.approx(0.025, abs=error(0.025, curve["replicates"]))


@pytest.mark.slow
def test_another_control_rate_keeps_the_odds_ratio_although_h1_states_the_treated_rate():
    found = design(
        BINARY,
        targets=FIXED,
        sensitivity={"truth": {"control": [0.2]}},
        simulation__replicates=2_000,
        confirmation__replicates=2_000,
    )
    planned, changed = found.to_dict()["sensitivity"]["rows"]
    assert changed["power"] > planned["power"]  # with the treated rate held, it would be α


def test_a_sweep_gives_the_clusters_beside_the_subjects():
    few = {"simulation__replicates": 1_000, "confirmation__replicates": 1_000}
    study, sizes = vary(PARALLEL, targets=FIXED, **few), {"model.clusters.size": [5, 20]}
    table = postdesign.sweep(study, sizes, cores=1, progress=False)
    assert table[["clusters", "total"]].to_numpy().tolist() == [[32, 160], [32, 640]]


def test_the_report_gives_both_counts_in_the_sponsors_words():
    about = {"subjects": "pupils", "clusters": "schools"}
    page = page_of(vary(PARALLEL, targets=FIXED, about=about))
    text = protocol(page)
    assert "randomise 32 schools: 16 in the control arm" in text
    assert "Each will enrol 10 pupils, which makes 320 pupils in all" in text
    assert "the design effect is 1.9" in text
    assert "32 schools with 320 pupils" in part(page, "against the intracluster", "</table>")


@pytest.mark.slow
def test_the_report_of_a_wedge_lays_out_its_sequences():
    text = protocol(page_of(vary(KNOWN_WEDGE, targets=FIXED | {"n": 7})))
    assert "randomise 28 clusters, 7 to each of the 4 sequences" in text
    assert "20 new subjects in each of 5 periods, which makes 2,800 subjects in all" in text
