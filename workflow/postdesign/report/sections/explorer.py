"""The explorer, in which a reader moves n and γ over the contours and tries other targets."""

from collections.abc import Iterator

import numpy as np

from postdesign.numerals import number
from postdesign.report.contours import power_wanted_under_h1
from postdesign.report.document import Block, Explorer, Heading, Paragraph
from postdesign.report.sections.results import StoredResults
from postdesign.report.sentences import verdicts
from postdesign.report.sentences.criterion import criterion_of
from postdesign.report.sentences.phrases import capitalised


def blocks(results: StoredResults) -> Iterator[Block]:
    """Yield the explorer, if the contours cover more than one n."""
    if results.has_one_size:
        return
    if results.is_exact:
        precision = "are exact"
    else:
        precision = "pass through those of the check and have its simulation error"
    note = (
        f"These are the contours' own figures, which {precision}. To adopt other targets, put them "
        "in the study and run it again."
    )
    summary = results.summary
    if summary.width:
        note += " They are about the test alone, and not about the width."
    targets = {"power": power_wanted_under_h1(summary), "alpha": summary.targets.most_error}
    words = {"symbol": criterion_of(summary.hypothesis).symbol, "error": summary.targets.error}
    words["Error"] = capitalised(summary.targets.error)
    yield Explorer(
        introduction=[Heading("Explore other designs"), Paragraph(note, "note")],
        fields={name: number(target) if target else "" for name, target in targets.items()} | words,
        data=_data(results),
    )


def _data(results: StoredResults) -> dict[str, object]:
    """Return what the explorer shows: the contours by size and then by γ, and the verdict."""
    summary, grid = results.summary, results.grid
    sizes, gammas = (sorted(set(grid[name].tolist())) for name in ("n", "gamma"))
    check, names = summary.confirmation, ("power", "type1")
    criterion = criterion_of(summary.hypothesis)
    return {
        "sizes": sizes,
        "gammas": gammas,
        "chosen": (sizes.index(summary.n), gammas.index(summary.gamma)),
        "gamma": criterion.level(summary.gamma),
        "symbol": criterion.symbol,
        "error": summary.targets.error,
        "loss": summary.hypothesis.expected_loss,
        "verdict": verdicts.in_words(summary),
        "errors": [np.ptp(ends) / 2 for ends in (check.power_interval, check.type1_interval)],
        **{name: grid[name].round(10).reshape(len(sizes), len(gammas)).tolist() for name in names},
    }
