"""The search for n and γ, in words: what it simulated, and how precise its answer is."""

from postdesign.numerals import listed, number
from postdesign.records import Summary
from postdesign.report.sentences import width
from postdesign.report.sentences.criterion import criterion_of

_MOST_LISTED = 8  # sample sizes; more are given as a range


def simulated(summary: Summary) -> str:
    """Give the sample sizes and the numbers of trials that the choice rests on."""
    sizes, counts = summary.anchors, summary.anchor_replicates or [summary.replicates]
    if len(sizes) > _MOST_LISTED:
        where = f"{len(sizes)} sizes from n = {min(sizes):,} to {max(sizes):,}"
    else:
        where = f"n = {listed([f'{n:,}' for n in sizes])}"
    fewest = "" if min(counts) == max(counts) else f"{min(counts):,} to "
    return f"{where}; {fewest}{max(counts):,} trials a scenario"


def uncertainty(summary: Summary) -> str:
    """Give the bootstrap intervals of n and γ, or say why there is no simulation error in them."""
    targets, interval = summary.targets, summary.interval
    if summary.width and summary.width.sets_n:
        is_simulated = summary.basis != "exact" and not targets.is_gamma_fixed
        of_gamma = ", γ from {} to {}".format(*map(number, interval.gamma)) if is_simulated else ""
        return f"{width.range_of_n(summary.width)}{of_gamma} ({100 * interval.level:g}% interval)"
    if summary.basis == "exact":
        stable = summary.n_stable
        return "none (exact)" + (
            f"; the targets keep holding from n = {stable:,}" if stable else ""
        )
    low, high = (end if end is None else f"{end:,}" for end in interval.n)
    unit = f" {summary.about.clusters}" if summary.clustering else ""
    of_n = f"n from {low} to {high}{unit}" if high else "too few replicates to bound n"
    parts = [] if targets.n else [of_n]
    if not targets.is_gamma_fixed:
        parts.append("γ from {} to {}".format(*map(number, interval.gamma)))
    if not parts:
        return f"none in n and {criterion_of(summary.hypothesis).symbol}, which the study fixes"
    return f"{', '.join(parts)} ({100 * interval.level:g}% bootstrap)"
