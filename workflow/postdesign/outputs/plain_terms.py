"""A study's model, prior and scenarios in a clinician's terms, as its family words them."""

from postdesign.families.base.abilities import ModelInWords
from postdesign.families.base.plain_words import PlainWords, Typical
from postdesign.records import PlainTerms, PlainTruth
from postdesign.study.scenarios import Scenario
from postdesign.study.true_values import is_fixed
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem


def words_for(claim: Claim, arm: str | None = None) -> PlainWords:
    """Return the words of a claim's family, for one treated arm or for all of them alike."""
    model = claim.model
    return (model.plain_words if isinstance(model, ModelInWords) else PlainWords)(model, arm)


def typical_values(claim: Claim, scenario: Scenario) -> Typical:
    """Return the median of each of a claim's parameters in a scenario."""
    truth = claim.typical_truth(scenario).items()
    return {name: float(value[0]) for name, value in truth if value.ndim == 1}


def plain_terms(problem: Problem) -> PlainTerms:
    """Return the terms of the model whose threshold is γ, with the truths of all its claims."""
    reference = problem.layout.reference
    words, typical = words_for(reference), typical_values(reference, problem.alternative)
    claims = [c for c in problem.layout.compared if c.labels.endpoint == reference.labels.endpoint]
    control = words.control if problem.model.spec.arms == 2 else None
    return PlainTerms(
        kind=words.kind,
        model=words.name_of_model(),
        estimand=words.quantity(problem.model.h1.estimand, typical).measure,
        no_effect=words.no_effect,
        control=words.varied_control(control, typical) if control else None,
        priors=words.priors(),
        truths=[_plain_truth(claims, scenario) for scenario in problem.scenarios],
        circumstances=words.circumstances(),
    )


def _plain_truth(claims: list[Claim], scenario: Scenario) -> PlainTruth:
    """Word a scenario for the claims of one model, with whatever they share said once.

    The effects come first. Nothing is implied from a design prior, whose medians need not go
    together.
    """
    effects: list[str] = []
    others: list[str] = []
    implied = []
    for claim in claims:
        stated, typical = claim.truth(scenario), typical_values(claim, scenario)
        for name, value in stated.items():
            words = words_for(claim, claim.labels.arm if name in scenario.separate else None)
            is_effect = name in (claim.model.h1.estimand, *claim.model.forms_of(claim.model.effect))
            (effects if is_effect else others).append(words.assumption(name, value, typical))
        if all(map(is_fixed, stated.values())):
            words = words_for(claim, claim.labels.arm if scenario.separate else None)
            implied += words.implied(stated, typical)
    return PlainTruth(
        stated=list(dict.fromkeys(effects + others)), implied=list(dict.fromkeys(implied))
    )
