"""A trial's looks and its rules for stopping, in words."""

from collections.abc import Sequence

from postdesign.numerals import threshold
from postdesign.records import Boundary, ByLook, Claim, Fixed, Look, ScenarioRate, Several, Stopping
from postdesign.report.phrases import claim, further, listed

_MOST_LISTED = 14
_ALIKE = 0.8  # the least ratio of two type I errors whose designs can be compared
_SHAPES = {
    "obrien_fleming": "have the shape of Lan and DeMets' O'Brien–Fleming spending function",
    "pocock": "have the shape of Lan and DeMets' Pocock spending function",
    "constant": "are the same at every analysis",
}


def place(look: Look) -> str:
    count = look.events or look.total
    return f"{count:,} {'event' if look.events else 'subject'}{'s' * (count > 1)}"


def success(gamma: float, hypothesis: Claim | None) -> str:
    needed = [("H1", threshold(gamma)), *(further(hypothesis) if hypothesis else [])]
    return listed([f"P({statement}) ≥ {level}" for statement, level in needed])


def futility(look: Look, stopping: Stopping) -> str:
    rules = []
    if look.posterior is not None:
        about = f"P({claim(stopping.claim)})" if stopping.claim else "P(H1)"
        rules.append(f"{about} < {threshold(look.posterior)}")
    if look.predictive is not None:
        rules.append(f"predictive probability < {threshold(look.predictive)}")
        if (same := look.predictive_as_posterior) is not None:
            digits = 4 if same < 0.9999 else 6
            always = ", which is all but certain"
            rules[-1] += f", that is P(H1) < {same:.{digits}g}" if same < 1 else always
    return "; or ".join(rules)


def rows(
    looks: Sequence[Look], stopping: Stopping, hypothesis: Claim | None
) -> list[tuple[str, str]]:
    """For a terminal."""

    def row(k: int) -> tuple[str, str]:
        look, is_final = looks[k], k == len(looks) - 1
        wins = look.gamma and f"success if {success(look.gamma, hypothesis)}"
        futile = futility(look, stopping)
        rules = [
            f"{rule} ({boundary.words})" if boundary else rule
            for rule, boundary in [
                (wins, look.success_boundary),
                (
                    futile and f"{'no-go' if is_final else 'futility'} if {futile}",
                    look.futility_boundary,
                ),
            ]
            if rule
        ]
        return (
            "Final" if is_final else f"Look {k + 1}",
            f"{place(look)}: {'; '.join(rules) or 'no stop'}",
        )

    if len(looks) <= _MOST_LISTED:
        return [row(k) for k in range(len(looks))]
    between = "", f"… and {len(looks) - 4} more looks, which the report and the JSON list"
    return [row(0), row(1), between, row(len(looks) - 2), row(len(looks) - 1)]


def boundary_rows(looks: Sequence[Look]) -> list[tuple[str, str]]:
    """Give the results at which a trial with one analysis succeeds, as a row for a terminal."""
    boundary = looks[-1].success_boundary if looks else None
    return [("That takes" if boundary.ranges else "", boundary.words)] if boundary else []


def what_it_takes(boundary: Boundary | None) -> str:
    """Say in a sentence which results succeed, if that is known."""
    if not boundary:
        return ""
    return f"That takes {boundary.words}." if boundary.ranges else f"But {boundary.words}."


def without_looks(fixed: Fixed, type1: float) -> str:
    """Describe the design with one analysis, beside one with looks that has this type I error."""
    about = "" if fixed.is_exact else "about "
    if fixed.power is not None:
        text = f"the power at this size would be {about}{fixed.power:.3f}"
    else:
        in_all = f", or {fixed.total:,} subjects in all" if fixed.total != fixed.n else ""
        text = f"the targets would need {about}n = {fixed.n:,}{in_all}"
    if fixed.type1 is None or min(fixed.type1, type1) >= _ALIKE * max(fixed.type1, type1):
        return text
    return (
        f"{text}, but with a type I error of {about}{fixed.type1:#.2g} against {type1:#.2g} here, "
        "so the two are not comparable"
    )


def with_futility(scenarios: Sequence[ScenarioRate]) -> str:
    """Return the label of rates that count stops for futility, if the type I error does not."""
    return ", with the stops for futility" * any(each.ignoring_futility for each in scenarios)


def unit(claims: Several | None) -> str:
    """What a rule stops."""
    return "an arm" if claims else "the study"


def as_stated(stopping: Stopping, hypothesis: Claim, unit: str) -> list[tuple[str, str]]:
    """For `postdesign check`, before any size is known."""
    found = []
    if stopping.at:
        shares = [f"{100 * t:.3g}%" for t in stopping.at]
        found.append(
            ("Looks", f"at {_some(shares)} of the {stopping.of}. {_early_success(stopping, unit)}")
        )
    if stopping.at and hypothesis.also:
        found.append(("", "A success at any look needs the further criteria too."))
    if sentences := _futility_rules(stopping, hypothesis, unit):
        found.append(("Futility", sentences))
    return found


def for_protocol(looks: Sequence[Look], stopping: Stopping, hypothesis: Claim, unit: str) -> str:
    *interim, _ = looks
    if not interim:
        return _futility_rules(stopping, hypothesis, unit)
    counts = _some([f"{look.events or look.total:,}" for look in interim])
    when = f"when {counts} events have occurred" if looks[0].events else f"after {counts} subjects"
    analyses = f"{len(interim)} interim analyses" if len(interim) > 1 else "one interim analysis"
    text = f"There will be {analyses}, {when}. "
    thresholds = tuple(look.gamma for look in interim)
    if any(thresholds):
        text += f"{unit.capitalize()} will stop early for success if that probability is at least "
        others = "criteria are" if len(hypothesis.also) > 1 else "criterion is"
        text += (
            _levels(thresholds) + f", and the further {others} met" * bool(hypothesis.also) + ". "
        )
    for k, look in enumerate(interim, 1):
        if look.success_boundary and not look.success_boundary.ranges:
            text += f"At look {k}, {look.success_boundary.words}. "
    if isinstance(stopping.success, str) and stopping.success != "constant":
        text += f"{_early_success(stopping, unit)} "
    return text + _futility_rules(stopping, hypothesis, unit)


def _early_success(stopping: Stopping, unit: str) -> str:
    if not isinstance(stopping.success, str):
        levels = _levels(stopping.success)
        return f"{unit.capitalize()} stops for success if P(H1) is at least {levels}."
    if stopping.success == "none":
        return f"{unit.capitalize()} cannot stop early for success."
    return f"The thresholds for success {_SHAPES[stopping.success]}."


def _futility_rules(stopping: Stopping, hypothesis: Claim, unit: str) -> str:
    posterior = f"the posterior probability that {claim(stopping.claim or hypothesis)} is below"
    rules, sentences = [], []
    if stopping.posterior is not None:
        rules.append(f"{posterior} {_levels(stopping.posterior)}")
    if stopping.predictive is not None:
        how = f", computed {stopping.prediction}," if stopping.prediction else ""
        predictive = f"the predictive probability of success at the final analysis{how} is below"
        rules.append(f"{predictive} {_levels(stopping.predictive)}")
    if rules and stopping.at:
        sentences.append(
            f"A look without success stops {unit} for futility if {', or if '.join(rules)}."
        )
        sentences.append(
            "That rule is binding: the type I error rate counts on it."
            if stopping.binding
            else "That rule is not binding: the power allows for it, and the type I error rate "
            "does not count on it."
        )
    if isinstance(stopping.posterior, float):
        level = threshold(stopping.posterior)
        sentences.append(
            f"A final analysis without success is a no-go if {posterior} {level}, and otherwise "
            "lies in between."
        )
    return " ".join(sentences)


def _levels(levels: ByLook) -> str:
    if not isinstance(levels, Sequence):
        return threshold(levels)
    used = {k: threshold(level) for k, level in enumerate(levels, 1) if level is not None}
    if len(set(used.values())) != 1:
        return _some([f"{level} at look {k}" for k, level in used.items()] or ["0"])
    (level,) = set(used.values())
    where = f" at look{'s' * (len(used) > 1)} {_some(list(map(str, used)))}"
    return level + (where if len(used) < len(levels) else "")


def _some(items: list[str]) -> str:
    return (
        listed(items) if len(items) <= _MOST_LISTED else f"{items[0]}, {items[1]}, …, {items[-1]}"
    )
