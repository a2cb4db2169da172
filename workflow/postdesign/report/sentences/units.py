"""The unit that n counts, which is subjects or clusters, and sizes written in both."""

from postdesign.records import (
    AboutStudy,
    AnySummary,
    Clustering,
    Description,
    Evaluated,
    WidthOnlyEvaluated,
)

Design = AnySummary | Evaluated | WidthOnlyEvaluated


def counted(result: Design | Description) -> str:
    """Return the plural noun for what n counts, such as "patients" or "schools"."""
    return result.about.clusters if result.clustering else result.about.subjects


def meaning_of_n(about: AboutStudy, clustering: Clustering) -> str:
    """Say what n counts, as in "schools in the control arm"."""
    place = "each sequence" if clustering.steps else f"the {about.arm('control')} arm"
    return f"{about.clusters} in {place}"


def size_of_n(design: Design) -> str:
    """Write the design's n, with the number of clusters in all if it counts clusters."""
    in_all = f" of {design.clusters:,} {design.about.clusters}" if design.clusters else ""
    return f"n = {design.n:,}{in_all}"


def both_counts(design: Design, subjects: float, clusters: float | None = None) -> str:
    """Write some subjects, after the clusters that hold them if there are any.

    An expected number of `clusters` need not be given, since it is in proportion to the subjects.
    """
    text = design.about.count(round(subjects))
    if not (design.clusters and design.clustering):
        return text
    written = f"{clusters:,}" if clusters else f"{clusters_of(design, subjects):,.1f}"
    return f"{written} {design.about.clusters} with {roughly(design.clustering)}{text}"


def clusters_of(design: Design, subjects: float) -> float:
    """Return the number of clusters that hold so many subjects, on average."""
    assert design.clusters is not None
    return subjects * design.clusters / design.total


def roughly(clustering: Clustering) -> str:
    """Return the word that marks a number of subjects as only expected, if the sizes vary."""
    return "about " if clustering.sizes else ""
