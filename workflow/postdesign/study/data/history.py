"""The keys of a prior that is derived from earlier arms."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from postdesign.study.fields import Finite, Section, Share, Text, Value, whole

MAX_ARMS = 200


class EarlierArm(BaseModel):
    model_config = ConfigDict(extra="ignore", frozen=True)

    study: Text | None = None
    n: Annotated[int, whole(1, 10**15)]
    events: Annotated[int, whole(0, 10**15)] | None = None
    mean: Finite | None = None
    sd: Finite | None = None  # only to be compared with the model's

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (self.events or 0) > self.n:
            raise ValueError(f"has more events ({self.events:,}) than subjects ({self.n:,}).")
        return self


class History(Section):
    history: tuple[EarlierArm, ...] = Field(max_length=MAX_ARMS)
    mean: Value | None = None
    tau: Value | None = None
    robust: Share = 0.2
    source: Text | None = None

    @field_validator("history", mode="before")
    @classmethod
    def _lists_arms(cls, value: Any) -> Any:
        if not value or not isinstance(value, list):
            raise ValueError("must be a CSV file, or list arms such as [{n: 40, events: 9}].")
        return value
