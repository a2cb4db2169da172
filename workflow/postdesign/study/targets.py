"""The checks that a study's targets are complete, and leave open whatever is to be chosen."""

from postdesign.study.claims.discoveries import check_rates
from postdesign.study.looks import Looks
from postdesign.study.loss import check_expected_loss
from postdesign.study.schema import Settings
from postdesign.study.source import Source
from postdesign.study.width import check_width

_MOST_OPTIMISED = 6  # analyses; more would save next to nothing


def check_targets(settings: Settings, source: Source) -> None:
    """Refuse targets that are incomplete or conflicting, or a `precision` that sets no width."""
    targets, precision = settings.targets, settings.simulation.precision
    fixing = [key for key in ("gamma", "bayes_factor", "expected_loss") if getattr(targets, key)]
    if len(fixing) > 1:
        problem = f"and {fixing[0]} both fix the threshold. Keep one."
        raise source.error(("targets", fixing[1]), problem)
    check_rates(targets, source)
    if not (targets.has_test or targets.width):
        problem = "is required, unless gamma, bayes_factor, expected_loss or width is given."
        raise source.error(("targets", "alpha"), problem)
    if targets.has_test and not settings.truth.h0:
        raise source.error(("truth", "h0"), "is empty. Give the parameters of this scenario.")
    if targets.width:
        check_width(settings, source)
    if targets.expected_loss:
        check_expected_loss(settings, source)
    if not (targets.power or targets.n or targets.width):
        raise source.error(("targets", "power"), "is required, unless n or width is given. Add it.")
    if targets.events and not targets.n:
        raise source.error(("targets", "events"), "needs targets.n, the size in which they occur.")
    if targets.alpha and targets.power and targets.power <= targets.alpha:
        raise source.error(
            ("targets", "power"),
            f"must be above alpha ({targets.alpha:g}): a coin toss meets these targets with no "
            "data. Power is 1 − β, such as 0.8.",
        )
    if precision and precision.n is None and precision.gamma is None:
        raise source.error(("simulation", "precision"), "needs the widest interval for n or gamma.")


def check_optimise(settings: Settings, source: Source) -> None:
    """Refuse a study with `optimise` that lacks a target, or states what is to be chosen."""
    looks, futility, targets = settings.looks or Looks(), settings.futility, settings.targets
    if not looks.count or not 2 <= looks.count <= _MOST_OPTIMISED:
        problem = f"needs looks.count, the number of analyses, from 2 to {_MOST_OPTIMISED}"
        raise source.error(("optimise",), f"{problem}. It chooses when they come.")
    if not (targets.alpha and targets.power):
        raise source.error(("optimise",), "needs both targets.alpha and targets.power. Add them.")
    is_chosen = {
        "looks.success": "success" in looks.model_fields_set and looks.success != "none",
        **{f"futility.{key}": True for key in (futility.levels if futility else ())},
        "targets.gamma": targets.gamma,
        "targets.bayes_factor": targets.bayes_factor,
    }
    for key in (key for key, is_stated in is_chosen.items() if is_stated):
        alternative = ", or write none for no early success" if key == "looks.success" else ""
        raise source.error(
            tuple(key.split(".")), f"states what optimise would choose. Leave it out{alternative}."
        )
    is_used = {
        "looks.stop_enrolling": looks.stop_enrolling,
        "hypothesis.also": settings.hypothesis.also,
        "futility": futility and futility.has_bounds,
    }
    for key in (key for key, is_stated in is_used.items() if is_stated):
        what = "cannot have bounds" if key == "futility" else "is not supported"
        raise source.error(tuple(key.split(".")), f"{what} with optimise. Remove one of the two.")
