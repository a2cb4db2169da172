"""The report of a design, as a `Document` made of the sections that `CONTENTS` lists."""

from dataclasses import replace
from importlib import import_module

from postdesign.report.contours import through_check
from postdesign.report.document import Block, Document, Heading, numbered
from postdesign.report.sections.results import StoredResults
from postdesign.report.sentences.criterion import criterion_of

# Each numbered heading, in order, and the modules of `sections` whose blocks stand under it.
CONTENTS = {
    "Text for the protocol": ["protocol"],
    "Model, hypothesis and decision rule": [
        "model",
        "by_claim",
        "analyses",
        "go_no_go",
        "stops",
        "allocation",
        "example_trials",
    ],
    "Analysis prior": ["analysis_prior", "prior_worth", "earlier_arms", "drift"],
    "Design priors": ["design_priors", "course", "levels"],
    "Choice of n and γ": [
        "choice",
        "width",
        "best_looks",
        "explorer",
        "nearby",
        "power_curve",
        "icc",
        "metrics",
        "sensitivity",
    ],
    "Confirmation": ["confirmation", "control_range", "true_successes", "attempts", "estimates"],
    "Evidence that the approximations hold": ["approximations"],
    "Failures and warnings": ["failures"],
    "Reproducing this result": ["reproducing"],
}
_OPENING = "headline"  # the section above the first numbered heading

_BLOCKS = {
    name: import_module(f"postdesign.report.sections.{name}").blocks
    for names in [[_OPENING], *CONTENTS.values()]
    for name in names
}


def build_report(results: StoredResults) -> Document:
    """Return the whole report, for any renderer to write."""
    results = replace(
        results, grid=through_check(results.summary, results.grid), headings=list(CONTENTS)
    )
    document: list[Block] = list(_BLOCKS[_OPENING](results))
    symbol = criterion_of(results.summary.hypothesis).symbol
    for number, (heading, names) in enumerate(CONTENTS.items(), 1):
        document.append(Heading(f"{number}. {heading.replace('γ', symbol)}", level=2))
        for name in names:
            document += _BLOCKS[name](results)
    return numbered(document)
