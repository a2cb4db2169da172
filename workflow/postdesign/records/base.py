"""The base class of the records, and the types that their fields share."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict

_T = TypeVar("_T")
Items = Annotated[Sequence[_T], AfterValidator(tuple)]  # any sequence, which is kept as a tuple
Ends = tuple[float, float]  # the lower and the upper end of an interval
Verdict = Literal["met", "close", "missed"]
TYPE1, FDR = "type I error", "false discovery rate"  # the error rates that a design may hold


class Record(BaseModel):
    """The base class of the records, which are immutable and are stored as JSON.

    A field that is at its default is left out of the JSON. A field that older results lack must
    have a default, so that they can still be read. Keys that a later release added are kept.
    """

    model_config = ConfigDict(
        frozen=True, extra="allow", defer_build=True, ser_json_inf_nan="constants"
    )

    def to_dict(self) -> dict[str, Any]:
        """Return the record as plain JSON values, without the fields that are at their defaults."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def updated(self, **changes: Any) -> Self:
        """Return a validated copy of the record, with these fields changed."""
        assert changes.keys() <= type(self).model_fields.keys(), "a misspelt key would be kept"
        return self.model_validate(dict(self) | changes)
