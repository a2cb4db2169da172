"""What the report claims, on pages rendered from a design with no workflow."""

import html
import re

import pytest

from postdesign.records import Look, Stopping
from postdesign.report.looks import futility
from postdesign.report.page import render_page
from postdesign.stages.contours import contours
from postdesign.stages.describe import describe
from postdesign.stages.in_process import chain
from postdesign.stages.in_process.simulator import Simulator
from postdesign.stages.what_if.power_curve import power_curve
from postdesign.store.layout import FIGURE_SOURCES
from postdesign.store.provenance import provenance
from studies import CASE_FILES, T_TEST, TEMPLATES, problem, vary


def page_of(study, check=None):
    """`check` replaces figures of the confirmation."""
    case = problem(study, simulation__replicates=5_000, confirmation__replicates=5_000)
    simulator = Simulator(case)
    plan = chain.choose(case, simulator)
    summary = chain.assess(case, plan, simulator)
    summary = summary.updated(confirmation=summary.confirmation.updated(**check or {}))
    return render_page(
        name="s",
        summary=summary,
        study=describe(case),
        grid=contours(case, plan, simulator),
        curve=power_curve(plan.applied_to(case), plan)[1],
        pictures=dict.fromkeys(FIGURE_SOURCES, b""),
        sources={},
        provenance=provenance(),
    )


def part(page, start, end):
    text = re.sub(r"<[^>]*>", " ", page.split(start)[1].split(end)[0])
    return " ".join(html.unescape(text).split())


def protocol(page):
    return part(page, '<blockquote id="protocol">', "</blockquote>")


@pytest.mark.parametrize(
    ("study", "facts"),
    [
        (
            vary(TEMPLATES / "linear.yaml", model__allocation=1.5),
            [
                "y ~ normal(intercept + ",
                "baseline ~ normal(0, 12)",
                "effect ~ normal(0, 10)",
                "sigma ~ half_normal(20)",
                "power assumes effect ~ normal(5, 1)",
                "error rate assumes effect = 0.",
                "intercept = 3 and sigma = 10",
                "1.5 treated to 1 control",
                "10% of outcomes to be missing",
                "normal(mean, sd) and half_normal(sd)",
            ],
        ),
        (
            TEMPLATES / "proportions.yaml",
            [
                "y ~ bernoulli(control)",
                "* beta(",
                "power assumes control = 0.2 and treatment = 0.45",
                "; or control = 0.3 and difference = 0",
                "no allowance for dropout",
            ],
        ),
        (TEMPLATES / "survival.yaml", ["dropout hazard is 0.002", "hazard_ratio = 0.65"]),
    ],
    ids=["linear", "proportions", "survival"],
)
def test_the_paragraph_has_what_a_reviewer_needs_to_repeat_it(study, facts):
    text = protocol(page_of(study))
    assert [fact for fact in facts if fact not in text] == []


@pytest.mark.parametrize(
    ("interval", "is_confirmed", "meets"),
    [([0.046, 0.06], True, "within simulation error"), ([0.051, 0.055], False, "no")],
)
def test_a_type_i_error_over_the_target_is_never_passed_off(interval, is_confirmed, meets):
    check = {"power": 0.81, "type1": 0.053, "type1_interval": interval, "confirmed": is_confirmed}
    page, gap = page_of(T_TEST, check), "0.003 above the target of 0.05"
    assert gap in protocol(page) and gap in part(page, '<dl class="headline">', "</dl>")
    assert ("within simulation error" in protocol(page)) == is_confirmed
    assert part(page, '<tr class="chosen">', "</tr>").endswith(f"0.8100 0.0530 {meets}")


def test_an_exact_design_quotes_exact_rates():
    text = protocol(page_of(CASE_FILES / "exact_but_noisy.yaml"))
    assert "exact type I error rate is 0.0243" in text and "interval" not in text


def test_a_predictive_rule_that_is_very_strict_still_gives_its_probability():
    sizes = {"n": 9, "arms": {"control": 0, "treatment": 9}, "total": 9}
    look = Look(**sizes, gamma=None, predictive=0.99, predictive_as_posterior=0.99995)
    said = futility(look, Stopping(at=[0.5], of="subjects", success="none"))
    assert said == "predictive probability < 0.99, that is P(H1) < 0.99995"
