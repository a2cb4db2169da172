"""The checks of a study that decides by `targets.expected_loss`."""

from postdesign.study.conflicts import refuse_beside
from postdesign.study.fields import ALL, ANY
from postdesign.study.looks import Futility, Looks
from postdesign.study.schema import Settings
from postdesign.study.source import Key, Source


def check_expected_loss(settings: Settings, source: Source) -> None:
    """Refuse each key that needs a threshold on a probability, or that such a rule cannot serve."""
    looks, futility = settings.looks or Looks(), settings.futility or Futility()
    is_stated: dict[Key, object] = {
        ("hypothesis", "also"): settings.hypothesis.also,
        ("hypothesis", "best"): settings.hypothesis.best,
        ("looks", "allocation"): looks.allocation,
        ("looks", "stop_enrolling"): looks.stop_enrolling,
        ("futility", "predictive"): futility.predictive,
        ("optimise",): settings.optimise,
    }
    refuse_beside("targets.expected_loss", is_stated, source)
    if "success" in looks.model_fields_set and looks.success not in ("constant", "none"):
        raise source.error(
            ("looks", "success"),
            "must be constant or none, since targets.expected_loss is the limit at every look.",
        )
    if settings.targets.power_is_for(ANY) == ALL:
        raise source.error(
            ("targets", "power_for"),
            "cannot be all with targets.expected_loss, under which the arms compete. Write any, or "
            "the name of an arm.",
        )
