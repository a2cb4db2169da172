"""A trial in which clusters are randomised: its layout, its enrolment and its design effect."""

from collections.abc import Mapping

from postdesign.numerals import rounded
from postdesign.records import AboutStudy, AnySummary, Clustering, Description, Summary
from postdesign.report.document import LabelledRow
from postdesign.report.sentences.claims import wording_of
from postdesign.report.sentences.phrases import rate
from postdesign.report.sentences.units import Design, both_counts, counted, roughly


def layout(about: AboutStudy, clustering: Clustering) -> str:
    """Say how large the clusters are, and lay out a stepped wedge."""
    size = f"{rounded(clustering.size)} {about.subjects}{' on average' if clustering.sizes else ''}"
    if not (steps := clustering.steps):
        return f"{about.clusters} of {size} are randomised"
    return (
        f"{about.clusters} are randomised to the {steps} sequences of a stepped wedge, with "
        f"{size} in each of {steps + 1} periods"
    )


def _by_arm(design: Design) -> Mapping[str, int]:
    """Return the number of clusters in each arm of a parallel trial."""
    assert design.clusters is not None
    control, *treated = design.arms
    return {control: design.n} | dict.fromkeys(
        treated, (design.clusters - design.n) // len(treated)
    )


def in_brief(design: Design) -> str:
    """Say how the clusters are divided, as in "12 control and 12 treated" or "4 sequences of 6"."""
    assert design.clustering is not None
    if design.clustering.steps:
        return f"{design.clustering.steps} sequences of {design.n:,}"
    return wording_of(design).models.arms_in_brief(_by_arm(design))


def enrolment(design: Design) -> str:
    """Give the clusters and the subjects in all, and the clusters of each arm, for a terminal."""
    in_all = both_counts(design, design.total, design.clusters)
    return f"{in_all}; {counted(design)}: {in_brief(design)}"


def for_protocol(summary: AnySummary) -> str:
    """Say how many clusters will be randomised to what, and how many subjects they will enrol."""
    about, clustering, up_to = (
        summary.about,
        summary.clustering,
        "up to " if summary.has_looks else "",
    )
    assert clustering is not None
    text = f"The study will randomise {up_to}{summary.clusters:,} {about.clusters}"
    size = f"{rounded(clustering.size)} {'new ' if clustering.steps else ''}{about.subjects}"
    size += " on average" if clustering.sizes else ""
    in_all = f"which makes {up_to}{roughly(clustering)}{about.count(summary.total)} in all"
    if clustering.steps:
        text += f", {summary.n:,} to each of the {clustering.steps} sequences"
        return f"{text}. Each will enrol {size} in each of {clustering.steps + 1} periods, {in_all}"
    treated = wording_of(summary).models.treated_for_protocol(_by_arm(summary))
    text += f": {summary.n:,} in the {about.arm('control')} arm and {treated}"
    return f"{text}. Each will enrol {size}, {in_all}"


def comparison(study: Description) -> str:
    """Say what a stepped wedge compares, and how its clusters switch."""
    about = study.about
    control, treatment = about.arm("control"), about.arm("treatment")
    return (
        f"The study will compare {treatment} with {control} in a stepped wedge. All "
        f"{about.clusters} will start under {control}, and in each later period one more sequence "
        f"of them will switch to {treatment} for good."
    )


def design_effect(summary: Summary) -> str:
    """Give the design effect at the planned ICC, and say what it means."""
    if not (curve := summary.icc_curve):
        return ""
    return (
        f"At the planned intracluster correlation of {curve.planned:.3g}, the design effect is "
        f"{curve.design_effect:.3g}. That is the conventional approximation to the factor by "
        f"which the study needs more {summary.about.subjects} than a parallel one that randomised "
        "them one by one. The sample size does not rest on it."
    )


def rows(summary: Summary) -> list[LabelledRow]:
    """Give the design effect, and the power at each ICC that was tried, for a terminal."""
    if not (curve := summary.icc_curve):
        return []
    powers = (f"{'failed' if r.power is None else rate(r.power)} at {r.icc:g}" for r in curve.rows)
    return [
        ("Design effect", f"{curve.design_effect:.3g}, at the planned ICC of {curve.planned:.3g}"),
        ("Power by ICC", ", ".join(powers)),
    ]
