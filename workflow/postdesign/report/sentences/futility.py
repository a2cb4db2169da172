"""The rules for futility in words: in the protocol, at each analysis, and for a real trial.

All the wording that names a rule is here, so the report and the terminal cannot leave one out.
"""

from postdesign.numerals import threshold
from postdesign.records import AnalysedClaim, Look, Stopping
from postdesign.report.sentences.phrases import beside, claim, levels_by_look


def in_protocol(stopping: Stopping, statement: str, unit: str) -> str:
    """Give the rules for futility at the looks, whether they bind, and any final no-go.

    `statement` is what a posterior probability is taken of. `unit` is what a rule stops: "the
    study", or "an arm" if there are several.
    """
    posterior = f"the posterior probability that {statement} is less than"
    rules, sentences = [], []
    if stopping.posterior is not None:
        rules.append(f"{posterior} {levels_by_look(stopping.posterior)}")
    if stopping.predictive is not None:
        how = f", computed {stopping.prediction}," if stopping.prediction else ""
        predictive = (
            f"the predictive probability of success {predicted(stopping)}{how} is less than"
        )
        rules.append(f"{predictive} {levels_by_look(stopping.predictive)}")
    if rules and stopping.at:
        which = (
            "without success"
            if stopping.stop_enrolling is None
            else "at which enrolment would go on"
        )
        sentences.append(
            f"An interim analysis {which} stops {unit} for futility if {', or if '.join(rules)}."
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
            f"A success is a go. A final analysis without success is a no-go if {posterior} "
            f"{level}, and otherwise lies in between."
        )
    return " ".join(sentences)


def predicted(stopping: Stopping) -> str:
    """Say which success the predictive rule is about, since a trial may have several ends."""
    if stopping.stop_enrolling is None:
        return "at the final analysis"
    return "with the largest sample size"


def conditions(look: Look, stopping: Stopping) -> list[tuple[str, str]]:
    """Return each condition for futility at one planned analysis, and its level, for a table.

    A condition after the first begins with "or". One that only restates the condition before it, as
    a posterior probability, begins with "that is".
    """
    rows = []
    if look.posterior is not None:
        about = f"P({claim(stopping.claim)})" if stopping.claim else "P(H1)"
        rows.append((f"{about} below", threshold(look.posterior)))
    if look.predictive is not None:
        either = "or " if rows else ""
        size = "" if stopping.stop_enrolling is None else " with the largest n"
        rows.append((f"{either}predictive probability{size} below", threshold(look.predictive)))
        if (posterior := look.predictive_as_posterior) is not None:
            digits = 4 if posterior < 0.9999 else 6
            restated = "that is P(H1) below", f"{posterior:.{digits}g}"
            rows.append(restated if posterior < 1 else ("which is all but certain", ""))
    return rows


def at_look(look: Look, stopping: Stopping) -> str:
    """Write the rules for futility at one planned analysis on a line, or nothing if it has none."""
    text = ""
    for condition, level in conditions(look, stopping):
        joint = "; " if condition.startswith("or ") else ", "
        text += (
            joint if text else ""
        ) + f"{condition.removesuffix('below')}{level and f'< {level}'}"
    return text


def in_real_trial(analysed: AnalysedClaim, stopping: Stopping) -> list[tuple[str, ...]]:
    """Return each figure that judges a real trial's futility: its name, value, rule and level."""
    look, figures = analysed.rule, []
    if look.posterior is not None:
        statement = claim(stopping.claim or analysed.hypothesis)
        probability = analysed.futility_probability
        if probability is None:
            probability = analysed.probability or 0
        figures.append(
            (f"P({statement} | data)", beside(probability, look.posterior), look.posterior)
        )
    if analysed.predictive is not None and look.predictive is not None:
        when = "in the end" if stopping.stop_enrolling is None else predicted(stopping)
        name = f"the chance of success {when} (computed {stopping.prediction})"
        figures.append((name, f"{analysed.predictive:.4f}", look.predictive))
    return [(name, value, "futile below", threshold(level)) for name, value, level in figures]


def in_legend(rule: str, own_bounds: str | None) -> str:
    """Name a rule in a figure's legend.

    `rule` is its key in the study's `futility`. `own_bounds` is the statement that the posterior
    rule is about, if that is not H1.
    """
    by_posterior = f"futility, by P({own_bounds})" if own_bounds else "futility"
    return {"posterior": by_posterior, "predictive": "futility, by prediction"}[rule]
