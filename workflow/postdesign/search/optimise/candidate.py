"""A design that the search for the best looks has found, and what each goal makes of it."""

from dataclasses import dataclass

from postdesign.records import TradeOff

# For each value of `optimise.for`, the weights of the expected sizes under the null and under h1.
WEIGHTS = {"h0": (1.0, 0.0), "h1": (0.0, 1.0), "both": (0.5, 0.5), "n": (1.0, 0.0)}


@dataclass(frozen=True)
class Candidate:
    """The looks and the rules of a design that meets the targets.

    Attributes
    ----------
    n
        Its final size.
    at
        Its looks, as whole sizes or as fractions of n.
    futility, success
        The posterior probabilities at which each look stops the trial, or None where it does not.
        Those for success may be given by the name of their shape.
    shares
        Its expected numbers of subjects under the null and under h1, as shares of the largest.
    """

    n: int
    at: tuple[float, ...]
    futility: tuple[float | None, ...]
    success: str | tuple[float | None, ...]
    shares: tuple[float, float]

    def cost(self, goal: str) -> float:
        """Return the expected size that a goal wants to be small, in units of n."""
        return self.n * sum(w * share for w, share in zip(WEIGHTS[goal], self.shares, strict=True))

    def record(self, total: int) -> TradeOff:
        """Return the candidate as a result states it, given its largest number of subjects."""
        under_h0, under_h1 = (round(total * share, 3) for share in self.shares)
        return TradeOff(n=self.n, total=total, at=self.at, under_h0=under_h0, under_h1=under_h1)
