"""Reading a study that is sized for the precision of its estimate: `targets.width`."""

from typing import Any

from postdesign.study.conflicts import refuse_beside
from postdesign.study.schema import KEYS_OF_A_TEST, Settings
from postdesign.study.source import Key, Source


def with_empty_test(data: Any) -> Any:
    """Return a study's data with an empty `hypothesis` and `truth.h0`, if it needs neither.

    It needs neither if its targets have a width, and no key that makes a test.
    """
    targets = data.get("targets") if isinstance(data, dict) else None
    if not isinstance(targets, dict) or targets.get("width") is None:
        return data
    if any(targets.get(key) is not None for key in KEYS_OF_A_TEST):
        return data
    filled = data | {"hypothesis": data.get("hypothesis") or {}}
    if isinstance(truth := data.get("truth"), dict):
        filled["truth"] = {"h0": []} | truth
    return filled


def check_width(settings: Settings, source: Source) -> None:
    """Refuse each key that cannot go with a width, or that needs a test which the study lacks."""
    if settings.looks and settings.looks.interim:
        raise source.error(
            ("looks",),
            "cannot go with targets.width, since a trial that stops early has a wider interval. "
            "Remove one of the two.",
        )
    conflicts: dict[Key, object] = {
        ("hypothesis", "best"): settings.hypothesis.best,
        ("optimise",): settings.optimise,
    }
    refuse_beside("targets.width", conflicts, source)
    of_a_test: dict[Key, object] = {
        ("hypothesis", "also"): settings.hypothesis.also,
        ("futility",): settings.futility,
        ("targets", "power_for"): settings.targets.power_for,
    }
    for key, is_stated in of_a_test.items():
        if is_stated and not settings.targets.has_test:
            raise source.error(key, "is about a test. Add targets.alpha, or remove it.")
