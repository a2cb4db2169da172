"""The families of models. A new one is a file here and a line in `FAMILIES`."""

from importlib import import_module

from postdesign.models.base import Model
from postdesign.study.source import suggest
from postdesign.study.study import Study

# By name, so that a job imports only the family it runs.
FAMILIES = {
    "linear": "Linear",
    "logistic": "Logistic",
    "counts": "Counts",
    "survival": "Survival",
    "proportions": "Proportions",
    "means": "Means",
    "custom": "Custom",
}


def build_model(study: Study) -> Model:
    family = study.settings.model.family
    if family not in FAMILIES:
        raise study.error("model.family", f"'{family}' is not known. {suggest(family, FAMILIES)}")
    return getattr(import_module(f"{__name__}.{family}"), FAMILIES[family])(study)
