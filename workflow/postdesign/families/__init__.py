"""The families of models, each of which says how one kind of outcome is simulated and analysed.

To add a family, write a subclass of `family.Family` in a file or a folder here, and give it a
line in `FAMILIES`.
"""

from pkgutil import resolve_name

from postdesign.families.base.abilities import check_abilities
from postdesign.families.base.family import Family
from postdesign.families.base.options import check_foreign_options
from postdesign.study.source import suggest
from postdesign.study.study import Study

# Each class is given as text, so that a job imports only the family that it runs.
FAMILIES = {
    "linear": "postdesign.families.linear.family:Linear",
    "logistic": "postdesign.families.glm.logistic:Logistic",
    "counts": "postdesign.families.glm.counts:Counts",
    "survival": "postdesign.families.glm.survival.family:Survival",
    "ordinal": "postdesign.families.glm.ordinal.family:Ordinal",
    "repeated": "postdesign.families.repeated.family:Repeated",
    "proportions": "postdesign.families.proportions:Proportions",
    "means": "postdesign.families.means:Means",
    "metric": "postdesign.families.metric.family:Metric",
    "custom": "postdesign.families.custom.family:Custom",
}
# The class that serves a family in a study with `model.clusters`.
WITH_CLUSTERS = {
    "linear": "postdesign.families.clusters.linear:ClusteredLinear",
    "logistic": "postdesign.families.clusters.discrete:ClusteredLogistic",
    "counts": "postdesign.families.clusters.discrete:ClusteredCounts",
}
# The class that serves a family in a study with `model.treatments` or `model.claims`.
WITH_CLAIMS = {"custom": "postdesign.families.custom.claims:CustomClaim"}


def load_family(name: str, *, has_clusters: bool = False, has_claims: bool = False) -> type[Family]:
    """Import and return the class of a registered family, or one that adds clusters or claims."""
    classes = (
        FAMILIES | (WITH_CLUSTERS if has_clusters else {}) | (WITH_CLAIMS if has_claims else {})
    )
    family = resolve_name(classes[name])
    check_abilities(family)
    return family


def family_of(study: Study) -> type[Family]:
    """Return the class that a study names in `model.family`."""
    name = study.settings.model.family
    if name not in FAMILIES:
        raise study.error("model.family", f"'{name}' is not known. {suggest(name, FAMILIES)}")
    has_clusters = study.settings.model.clusters is not None
    return load_family(name, has_clusters=has_clusters, has_claims=bool(study.claim))


def build_model(study: Study) -> Family:
    """Set up the study's family, which checks the study's options, hypothesis and priors."""
    family = family_of(study)
    check_foreign_options(study, family.Options, (load_family(name).Options for name in FAMILIES))
    return family.for_study(study)(study)
