"""Several arms or endpoints, in words."""

from collections.abc import Sequence
from itertools import combinations

from postdesign.numerals import threshold
from postdesign.records import Claim, Claimed, ScenarioRate, Several
from postdesign.report.looks import with_futility
from postdesign.report.phrases import listed, rate, rule, scenario

Rows = list[tuple[str, str]]


def success_rows(claims: Several | None, hypothesis: Claim, gamma: str, when: str = "") -> Rows:
    """`gamma` stands for any that is not yet known."""
    if not claims or claims.are_arms:
        each = ", for each arm against the control" if claims else ""
        return [("Success if", rule(hypothesis, gamma) + when + each)]

    def own(each: Claimed) -> str:
        unknown = gamma if claims.is_familywise or gamma != "γ" else "its own γ"
        needed = rule(each.hypothesis, threshold(each.gamma) if each.gamma else unknown)
        needed += f" ({each.success_boundary.words})" if each.success_boundary else ""
        return f"{each.name}: {needed}" + (f"; its α is {each.alpha:g}" if each.alpha else "")

    return [("" if j else "Success if", own(each)) for j, each in enumerate(claims.each)]


def meaning_rows(claims: Several | None, *, has_looks: bool) -> Rows:
    if not claims:
        return []
    return [("Claims", f"{meaning(claims)} {ending(claims) if has_looks else ''}")]


def rate_rows(claims: Several | None, scenarios: Sequence[ScenarioRate]) -> Rows:
    if not claims:
        return []

    def own(name: str) -> str:
        rates = (f"{rate(s.by_claim[name])} in {scenario(s.name)}" for s in scenarios if s.by_claim)
        return f"{name}: {', '.join(rates)}{with_futility(scenarios)}"

    rows = [("" if j else "Each claim", own(each.name)) for j, each in enumerate(claims.each)]
    return [*rows, ("", driver(claims))] if claims.drives_n else rows


def meaning(claims: Several) -> str:
    """Of the power and the type I error."""
    powered = _powered(claims)
    wanted = "at least one" if claims.power_for == "any" else "each"
    goal = f"{wanted} of {listed(powered)}" if len(powered) > 1 else powered[0]
    idle = [each.name for each in claims.each if not each.is_powered]
    text = f"Power is the chance of success for {goal}"
    is_by_truth = idle and claims.power_for in ("any", "all")
    text += f"; under the alternative, H1 is false for {listed(idle)}. " if is_by_truth else ". "
    if claims.is_familywise:
        unit = "an arm" if claims.are_arms else "an endpoint"
        return text + (
            f"The type I error rate is familywise: the chance of any success for {unit} whose "
            "hypothesis is false."
        )
    text += "Each endpoint's type I error rate is taken alone, in its own null"
    alphas = {each.alpha or 1 for each in claims.each}
    if len(alphas) == 1:
        return f"{text}, and the highest is quoted."
    strictest = [each.name for each in claims.each if each.alpha == min(alphas)]
    highest = "the highest" if len(strictest) > 1 else "that"
    return f"{text}; the one quoted is {highest} of {listed(strictest)}, where α is strictest."


def success(claims: Several) -> str:
    """What a scenario's rate counts."""
    text = "In a null, success means any false claim. In other scenarios it means "
    if not (claims.is_familywise and claims.power_for in ("any", "all")):
        return f"{text}what power is for."
    wanted = "at least one" if claims.power_for == "any" else "all"
    return f"{text}{wanted} of the claims that are true there; if none is true, every claim counts."


def ending(claims: Several) -> str:
    """Of a trial with several arms and with looks."""
    text = "An arm that stops takes no more subjects, and the others keep their planned sizes. "
    if claims.power_for == "any":
        return text + "The study ends at the first analysis with a success, or when no arm is left."
    powered = _powered(claims)
    if len(powered) == 1:
        return text + f"The study ends when {powered[0]} stops."
    return (
        text + f"The study ends when {listed(powered)} have each succeeded, or one of them cannot."
    )


def driver(claims: Several) -> str:
    names, least = list(claims.drives_n), "lowest" if claims.power_for == "all" else "highest"
    if len(names) > 1:
        return f"The endpoints {listed(names)} drive n about equally."
    reason = f": its own power is the {least}" if len(_powered(claims)) > 1 else ""
    return f"The endpoint that drives n is {names[0]}{reason}."


def correlations(claims: Several) -> str:
    names = [each.name for each in claims.each]
    pairs = {
        (names[j], names[k]): claims.correlation[j][k]
        for j, k in combinations(range(len(names)), 2)
    }
    if not any(pairs.values()):
        return "The outcomes are independent, given the arm and any covariates."
    stated = [f"{r:g} between {first} and {second}" for (first, second), r in pairs.items() if r]
    if len(set(pairs.values())) == 1:
        stated = [f"{claims.correlation[0][1]:g}"]
    elif not all(pairs.values()):
        stated.append("otherwise 0")
    return (
        f"Given the arm and any covariates, the outcomes have a correlation of {listed(stated)}, "
        "through a Gaussian copula."
    )


def _powered(claims: Several) -> list[str]:
    return [each.name for each in claims.each if each.is_powered]
