"""Looks that postdesign chose, in words: what they are best for, and how to state them again."""

import json

from postdesign.records import Optimised, Stopping, Summary
from postdesign.report.document import Code, LabelledRow

_GOALS = {
    "h0": "the least expected size under the null",
    "h1": "the least expected size under the alternative",
    "both": "the least mean of the expected sizes under the null and the alternative",
    "n": "the least largest size, and then the least expected size under the null",
}


def to_be_chosen(goal: str, stopping: Stopping) -> str:
    """Say what will be chosen for a study that has not been designed yet."""
    levels = "futility" if stopping.success == "none" else "success and futility"
    binding = "binding" if stopping.binding else "not binding"
    return (
        f"{len(stopping.at) + 1} analyses, whose times and levels for {levels} will be chosen for "
        f"{_GOALS[goal]}. Futility is {binding}. The figures below leave that choice out."
    )


def for_protocol(found: Optimised) -> str:
    """Say what the interim analyses were chosen for."""
    return f"The timing and the rules were chosen for {_GOALS[found.goal]}."


def how_chosen(found: Optimised) -> str:
    """Say what the looks were chosen for, and among which designs."""
    among = "among all designs, by exact sums"
    if found.replicates:
        among = f"by a local search on {found.replicates:,} simulated trials a scenario"
    elif not found.is_exhaustive:
        among = "by exact sums, among designs that begin as the best with a stage fewer do"
    return f"for {_GOALS[found.goal]}, {among}"


def as_keys(found: Optimised) -> list[str]:
    """Write the chosen rules as lines of a study file."""

    def written(value: object) -> str:
        return json.dumps(value).replace('"', "")

    return [f"{section}: {written(dict(keys))}" for section, keys in found.rules.items()]


def rows(summary: Summary) -> list[LabelledRow]:
    """Say how the looks were chosen, give both ends of the trade, and state the rules as keys."""
    if not (found := summary.optimised):
        return []
    trade = "; ".join(
        f"at most {each.total:,} expects {each.under_h0:,.1f} in h0 and {each.under_h1:,.1f} in h1"
        for each in (found.trade[0], found.trade[-1])
    )
    lines = enumerate(as_keys(found))
    return [
        ("Optimised", how_chosen(found)),
        *([("Trade", trade)] if len(found.trade) > 1 else []),
        *(("" if k else "As keys", Code(line)) for k, line in lines),
    ]
