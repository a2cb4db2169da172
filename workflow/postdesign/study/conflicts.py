"""The refusal of keys that cannot be stated together."""

from collections.abc import Mapping

from postdesign.study.source import Key, Source


def refuse_beside(feature: str, is_stated: Mapping[Key, object], source: Source) -> None:
    """Raise a StudyError at the first key that is stated, since it cannot go with this feature."""
    for key, is_there in is_stated.items():
        if is_there:
            raise source.error(key, f"is not supported with {feature}. Remove one of the two.")
