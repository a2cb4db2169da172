"""The paragraph that states a trial's model and its analysis prior."""

from collections.abc import Iterator

from postdesign.records import ArmPrior, Description, Measure
from postdesign.report.sentences import priors
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.phrases import as_sentence, exact_percent, percent

_PLAIN_NUMBER = Measure(noun="")


def sentences(study: Description) -> Iterator[str]:
    """Yield each model with its prior, and then the sponsor's reasons for the prior."""
    words = wording_of(study).models
    yield "The primary analysis will be Bayesian."
    if not study.hypothesis.expected_loss:  # which weighs all the arms together
        yield words.note_on_comparisons
    for name, model in study.models.items():
        yield f"{words.subject_of_model(name)} will use {model.plain.model.rstrip('.')}."
        yield from model.plain.priors
        for arm, prior in priors.informative(model.arm_priors).items():
            yield from _informative_prior(model, arm, prior)
        if model.prior_probability is not None:
            chance = percent(model.prior_probability)
            yield f"The prior probability of the alternative hypothesis is {chance}."
    yield as_sentence(study.about.rationale.get("prior", ""))


def _informative_prior(model: Description, arm: str, prior: ArmPrior) -> Iterator[str]:
    """Yield the sentences on where one prior comes from, and on what it is worth."""
    about, measure = model.about, model.plain.control or model.plain.estimand
    whose = "The prior" if model.allocation is None else f"The prior for the {about.arm(arm)} arm"
    if coefficient := prior.coefficient:
        whose = f"The prior for the {coefficient.noun}{coefficient.place}"
        measure = _PLAIN_NUMBER if coefficient.unlogged else model.plain.estimand
    if history := prior.history:
        arms = priors.earlier_arms(history, about)
        yield f"{whose} is the meta-analytic predictive prior from {arms}."
        if history.robust:
            weight = exact_percent(history.robust)
            yield f"A vague part, of weight {weight}, guards against conflict."
        whose = "That prior"
    rounded = (float(priors.beside_sd(x, prior.sd)) for x in (prior.mean, *prior.interval))
    mean, low, high = map(measure.write, rounded)
    worth = priors.subjects(prior.ess, about)
    spread = f"95% interval {low} to {high}"
    yield f"{whose} has a mean of {mean} ({spread}), and is worth about {worth}."
    if history:
        rows = f"{history.row}s"
        yield f"The simulation report lists the earlier {rows}, and gives that prior in full."
