"""How n and γ were chosen, and the figures of the power and the type I error around them."""

from collections.abc import Iterator

from postdesign.records import Summary
from postdesign.report.contours import holds_anywhere, power_wanted_under_h1
from postdesign.report.document import Block, Paragraph, prose
from postdesign.report.sections.results import StoredResults
from postdesign.report.sentences import search, verdicts
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import capitalised, exact_percent


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the account of the search, the contours and the power against n."""
    is_given = results.summary.targets.n or results.summary.is_n_set_by_width
    account = _at_given_n(results) if is_given else _search_for_n(results)
    yield Paragraph(prose(account))
    if results.has_one_size:
        yield results.figure(
            "contours",
            "Type I error and power over γ. The dot is this design. The study fixes n, so its "
            "model was simulated at no other size.",
        )
    else:
        yield results.figure("contours", " ".join(_contours_caption(results)))
        yield results.figure("power", "Power against n at the chosen threshold.")


def _at_given_n(results: StoredResults) -> Iterator[str]:
    """Yield the sentences on the choice of γ, where the study fixes n or the width sets it."""
    summary = results.summary
    is_gamma_fixed = summary.targets.is_gamma_fixed
    symbol = criterion_of(summary.hypothesis).symbol
    if summary.is_n_set_by_width:
        yield "The width of the interval sets n, as is shown below."
        yield f"The study fixes {symbol}." if is_gamma_fixed else ""
    else:
        yield f"The study fixes n and {symbol}." if is_gamma_fixed else "The study fixes n."
    if results.is_exact:
        exact = "the test's rates have" if summary.width else "the design has"
        yield f"Every outcome was enumerated, so {exact} no simulation error."
    elif not is_gamma_fixed:
        sizes = search.simulated(summary)
        error = summary.targets.error
        yield f"γ is the lowest that held the {error} in trials simulated at {sizes}."
        yield _simulation_error(summary)
    yield "The figures show what other sizes and thresholds would give."


def _search_for_n(results: StoredResults) -> Iterator[str]:
    """Yield the sentences on the search for n, and on the error that it leaves."""
    summary = results.summary
    if summary.optimised and not summary.optimised.replicates:
        yield "n and γ were found with the looks, by exact sums, so they have no simulation error."
        return
    yield f"Trials were simulated at {search.simulated(summary)}."
    yield f"{results.wording.thresholds.fitting_of_lines(summary)}, and {_use_of_lines(results)}"
    if not results.is_exact:
        yield _simulation_error(summary)
        yield f"The bootstrap had {summary.interval.resamples:,} resamples."


def _use_of_lines(results: StoredResults) -> str:
    """Say how the lines led to the design, in words that follow "Lines were fitted to …, and"."""
    summary = results.summary
    if results.is_exact:
        own_gamma = "" if summary.targets.is_gamma_fixed else ", with γ calibrated at each size"
        return (
            "the exact operating characteristics were then enumerated around the size that the "
            "lines gave. The design has no simulation error. Power rises and falls with n; both "
            f"criteria hold from n = {summary.n_stable:,} on{own_gamma}, as far as sizes were "
            "checked."
        )
    criteria = "the criteria"
    if confidence := summary.targets.confidence:
        criteria += f" with {exact_percent(confidence)} confidence"
    if summary.basis == "simulated":
        return (
            "showed steps, since the data are discrete. So the design is the smallest size that "
            f"met {criteria} in its own simulation."
        )
    if summary.pooled:
        return (
            "showed roughly where the design lies. A line was then fitted through the power at "
            "every simulated size, with more weight for sizes that are near and have more trials. "
            f"The design is the smallest n that meets {criteria} on that line."
        )
    return f"the design is the smallest n at which the lines meet {criteria}."


def _simulation_error(summary: Summary) -> str:
    return f"Simulation error leaves {search.uncertainty(summary)}."


def _contours_caption(results: StoredResults) -> Iterator[str]:
    """Yield the sentences of the caption of the contours over n and γ."""
    summary = results.summary
    symbol = criterion_of(summary.hypothesis).symbol
    yield f"{capitalised(summary.targets.error)} and power over n and {symbol}."
    yield from results.wording.thresholds.notes_on_contours(summary)
    if holds_anywhere(summary, results.grid):
        targets = "target for the type I error" if summary.detection else "targets"
        targets = f"test's {targets}, whatever their width" if summary.width else targets
        yield f"Designs in the shaded region meet the {targets}; the dot is the chosen one."
        if verdicts.not_met(summary):
            yield "It may lie outside that region, since it does not clearly meet every target."
    else:
        yield "The dot is this design."
        if power_wanted_under_h1(summary) or summary.targets.most_error:
            yield "No design in this range meets the targets."
    if not results.is_exact:
        yield "At the dot, the contours have the rates that the confirmation found."
    if summary.basis == "simulated" and not (summary.targets.n or summary.is_n_set_by_width):
        yield "Between the simulated sizes, rates can jump."
