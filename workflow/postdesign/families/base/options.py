"""Whether the keys of a study's `model` section suit its family."""

from collections.abc import Collection, Iterable, Set

from postdesign.study.fields import Section
from postdesign.study.schema import ModelSection
from postdesign.study.source import suggest
from postdesign.study.study import Study, read_options

_COMMON_OPTIONS = {"family", "allocation", "accrual_rate", "outcome_delay"}
# Advice for a key that the family does not take. Merely removing one of these keys would design
# another trial, so the advice says how to keep its meaning.
_MISPLACED_OPTIONS = {
    "arms": "A single arm, or paired differences, needs linear, means, proportions, "
    "survival or custom.",
    "claims": "They are for a custom model. For several arms, write treatments.",
    "clusters": "They need family linear (in place of means), logistic (in place of proportions) "
    "or counts, or a custom `simulate`.",
    "covariates": "They need family linear, logistic, counts, survival, ordinal or repeated, or a "
    "custom `simulate`.",
    "visits": "An outcome at several visits needs family repeated.",
    "retention": "It is for repeated; for a share of missing outcomes, write dropout.",
    "dropout": "In custom, leave out those subjects in the model's own `simulate`. In metric, "
    "count only the units that will have an outcome.",
    "dropout_hazard": "It is for survival; for a share of missing outcomes, write dropout.",
    "exposure": "It is for counts; in survival, the time observed is follow_up.",
    "follow_up": "It is for survival; in counts, the time at risk is exposure.",
    "sigma": "It is for means; in linear, give sigma in the truth, and in the prior if known.",
    "variances": "It is for linear, whose σ is estimated from the data.",
    "event_driven": "It is for survival; elsewhere, looks come at numbers of subjects.",
    "data": "A file of past units is for family metric.",
    "outcome": "It is for family metric; to name the outcome, write about.outcome.",
    "cap": "It is for family metric.",
    "file": "A model in a file of your own needs family custom.",
    "files": "They are for the code of a custom model.",
}


def check_foreign_options(
    study: Study, own: type[Section], others: Iterable[type[Section]]
) -> None:
    """Raise a `StudyError` for a key of `model` that is neither declared nor the family's own.

    `own` and `others` are the `Options` of the study's family, and of all families. The latter are
    read only if there is such a key. Another family's key is let through at its default value.
    """
    foreign = sorted((study.settings.model.model_extra or {}).keys() - own.model_fields.keys())
    owners = {key: kind for kind in (others if foreign else ()) for key in kind.model_fields}
    for key in foreign:
        if key not in owners:
            advice = suggest(key, [*ModelSection.model_fields, *owners])
            raise study.error(("model", key), f"is not a known key. {advice}")
        _refuse_unless_default(study, read_options(study, owners[key]), key)


def _refuse_unless_default(study: Study, section: Section, key: str) -> None:
    """Refuse a key that does not apply to the study's family, unless it has its default value."""
    if getattr(section, key) != type(section).model_fields[key].get_default(
        call_default_factory=True
    ):
        mend = _MISPLACED_OPTIONS.get(key, "Check the family, or remove this key.")
        family = study.settings.model.family
        raise study.error(("model", key), f"does not apply to family {family}. {mend}")


def check_options(study: Study, options: Set[str], posteriors: Collection[str]) -> None:
    """Raise a `StudyError` if the study has a declared setting that does not apply to its family.

    `options` and `posteriors` are the family's `accepts` and `posteriors`.
    """
    spec, error = study.settings.model, study.error
    declared = spec.model_fields_set & ModelSection.model_fields.keys()
    for key in sorted(declared - options - _COMMON_OPTIONS):
        _refuse_unless_default(study, spec, key)
    if study.settings.targets.events and "event_driven" not in options:
        problem = f"is for family survival, not {spec.family}. Fix the size with targets.n alone."
        raise error("targets.events", problem)
    if spec.outcome_delay and "event_driven" in options:
        problem = "does not apply to survival, where a look sees the follow-up so far. Remove it."
        raise error("model.outcome_delay", problem)
    if spec.outcome_delay and not spec.accrual_rate:
        raise error("model.outcome_delay", "needs accrual_rate, to say who enrols meanwhile.")
    if spec.arms == 1 and spec.allocation != 1:
        raise error("model.allocation", "does not apply to a single arm. Remove it.")
    if (posterior := study.settings.simulation.posterior) not in posteriors:
        problem = f"{posterior} does not apply to family {spec.family}."
        raise error("simulation.posterior", f"{problem} {suggest('', posteriors)}")
