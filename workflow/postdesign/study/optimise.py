"""The section `optimise`, which leaves the looks' times and levels for postdesign to choose."""

from typing import Annotated, Any

from pydantic import Field

from postdesign.study.fields import Section, choice


class Optimise(Section):
    """The section `optimise`.

    Attributes
    ----------
    goal
        The key `for`. The expected size is to be least under "h0", under "h1" or on average under
        "both", or else the largest size "n" is.
    """

    goal: Annotated[str, choice("h0", "h1", "both", "n")] = Field(alias="for")


def with_binding_futility(data: Any) -> Any:
    """Return a study's data with futility binding, if it has `optimise` and does not say."""
    if not isinstance(data, dict) or data.get("optimise") is None:
        return data
    futility = data.get("futility") or {}
    return data | {"futility": {"binding": True} | futility} if isinstance(futility, dict) else data
