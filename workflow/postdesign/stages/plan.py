"""The state of a design between stages: what has been simulated, and in the end what was chosen."""

from dataclasses import asdict, dataclass, field
from typing import Any

LINES, SIMULATED, EXACT = "lines", "simulated", "exact"


@dataclass(frozen=True)
class Choice:
    n: int
    gamma: float
    basis: str  # LINES, or for discrete data SIMULATED at n itself or EXACT
    fractional_n: float
    fractional_gamma: float
    pair: tuple[int, int]  # the anchors that carry the lines
    expected: list[float]  # the chance of success in each null, then in H1
    worth: float | None  # replicates at n that would be as precise as `expected`; None: exact
    n_stable: int | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Plan:
    anchors: list[int]
    replicates: int
    theta: float  # the median under Ψ1, on the working scale
    variance: float  # of the estimate, at n = 1
    walk: tuple[int, int, int] | None = None  # with ties: the lines' n, and their two anchors
    choice: Choice | None = None

    @property
    def chosen(self) -> Choice:
        assert self.choice is not None
        return self.choice

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Plan":
        walk, choice = data["walk"], data["choice"]
        return cls(
            data["anchors"],
            data["replicates"],
            data["theta"],
            data["variance"],
            walk and tuple(walk),
            choice and Choice(**choice | {"pair": tuple(choice["pair"])}),
        )
