"""The section `about`: the study in its sponsor's words. It changes no number."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from postdesign.records import AboutStudy
from postdesign.study.data.cells import folded
from postdesign.study.fields import Section, Text
from postdesign.study.source import Key, Source, suggest

_BY_ENDPOINT = ("outcome", "unit")  # the keys that may have a value for each endpoint
# Text that is set inside a sentence, so it is put on one line.
Phrase = Annotated[Text, AfterValidator(lambda text: " ".join(text.split()))]


class Rationale(Section):
    """The key `about.rationale`: the reasons for the analysis prior, and for the assumed truth."""

    prior: Phrase | None = None
    truth: Phrase | None = None


class About(Section):
    """The section `about`. The record `AboutStudy` describes its keys."""

    outcome: Phrase | None = None
    unit: Phrase | None = None
    arms: dict[str, Phrase] = Field(default_factory=dict)
    subjects: Phrase = "subjects"
    clusters: Phrase = "clusters"
    time_unit: Phrase | None = None
    population: Phrase | None = None
    rationale: Rationale = Rationale()
    model: Phrase | None = None
    prior: Phrase | None = None

    @property
    def record(self) -> AboutStudy:
        """The same words, as the record that results carry."""
        reasons = {key: text for key, text in self.rationale if text}
        return AboutStudy.model_validate(dict(self) | {"rationale": reasons})


def check_about(about: About, arms: Sequence[str], source: Source, *, is_custom: bool) -> None:
    """Refuse a label for an arm that the study lacks, or one that could mean two arms.

    A built-in family is described from the study itself, so it cannot be given other words that
    might contradict it.
    """
    for arm, label in about.arms.items():
        if arm not in arms:
            raise source.error(("about", "arms", arm), f"is not an arm. {suggest(arm, arms)}")
        for other in (other for other in arms if other != arm):
            if folded(label) in (folded(other), folded(about.arms.get(other, other))):
                problem = f"'{label}' could also mean the arm {other}. Choose another label."
                raise source.error(("about", "arms", arm), problem)
    for key in ("model", "prior"):
        if getattr(about, key) and not is_custom:
            problem = "describes a custom model. Give reasons under about.rationale."
            raise source.error(("about", key), problem)


def about_endpoint(about: Any, name: str, names: Sequence[str], source: Source) -> Any:
    """Return the unvalidated section as it applies to one endpoint, with its outcome and unit."""
    if not isinstance(about, dict):
        return about
    own = dict(about)
    for key in _BY_ENDPOINT:
        place: Key = ("about", key)
        if isinstance(by_name := about.get(key), dict):
            for unknown in by_name.keys() - set(names):
                problem = f"is not an endpoint of this study. {suggest(unknown, names)}"
                raise source.error((*place, unknown), problem)
            own[key] = by_name.get(name)
        elif key == "outcome" and by_name is not None and len(names) > 1:
            raise source.error(place, f"needs a name for each endpoint: {{{names[0]}: …}}.")
    return own
