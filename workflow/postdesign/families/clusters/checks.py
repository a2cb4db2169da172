"""The checks that refuse a study whose other keys make no sense beside `model.clusters`."""

from postdesign.study.levels import as_stated
from postdesign.study.study import Study
from postdesign.study.true_values import ingredients

# Names that a covariate cannot have, since a truth, a prior or a table of data uses them.
_RESERVED = {"cluster", "cluster_sd", "icc", "period", "period_sd", "trend", "control", "treatment"}
_OF_A_WEDGE = ("period", "period_sd", "trend")


def check_layout(study: Study) -> None:
    """Raise a `StudyError` unless the study's arms, looks and names suit its clusters."""
    spec, error = study.settings.model, study.error
    assert spec.clusters is not None
    if spec.arms == 1:
        raise error("model.arms", "must be 2 with clusters, which are randomised between arms.")
    for name in sorted(_RESERVED & as_stated(spec.covariates).keys()):
        raise error(("model", "covariates", name), "is a reserved name. Choose another.")
    if spec.clusters.steps:
        _check_wedge(study)
        return
    stated = study.settings.prior.stated if study.settings.prior else {}
    problem = "is for a stepped wedge. Give model.clusters.steps, or remove it."
    for name in _OF_A_WEDGE:
        if name in stated:
            raise error(("prior", name), problem)
        for scenario in study.scenarios:
            if name in scenario.shared | scenario.own:
                raise error(scenario.key_of(name), problem)


def _check_wedge(study: Study) -> None:
    """Refuse what a stepped wedge cannot have, since all its clusters are in both conditions."""
    spec, looks, error = study.settings.model, study.settings.looks, study.error
    if spec.treatments:
        problem = "does not apply to a stepped wedge, whose clusters all switch to one treatment."
        raise error("model.treatments", problem)
    if spec.allocation != 1:
        problem = "does not apply to a stepped wedge, whose sequences have n clusters each."
        raise error("model.allocation", problem)
    if looks and looks.interim:
        raise error(
            "looks",
            "do not apply to a stepped wedge. A look sees the first clusters to finish, and those "
            "of a wedge all finish together.",
        )


def has_period_sd(study: Study) -> bool:
    """Tell whether the cells have random intercepts in a null or in h1.

    A scenario that is only reported does not count, since it must not change the analysis.
    """
    decisive = (scenario for scenario in study.scenarios if scenario.role != "other")
    values = ((each.shared | each.own).get("period_sd") for each in decisive)
    return any(part.support != (0, 0) for value in values if value for part in ingredients(value))
