"""Sample sizes: the arms that a size n stands for, and the information they carry."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property


@dataclass(frozen=True)
class Sizes:
    """The sizes that a design may take. `allocation` is None for a single, treated arm."""

    allocation: float | None = 1.0
    smallest: int = 1
    largest: int = 1_000_000_000

    @cached_property
    def _ratio(self) -> Fraction:
        # As a fraction, since 0.35 * 90 is 31.499999999999996 and must round to 32.
        return Fraction(self.allocation or 1).limit_denominator(10**9)

    def arms(self, n: int) -> tuple[int, int]:
        """Control and treated subjects; the treated arm is rounded half up."""
        if self.allocation is None:
            return 0, n
        numerator, denominator = self._ratio.as_integer_ratio()
        return n, (2 * numerator * n + denominator) // (2 * denominator)

    def effective(self, n: int) -> float:
        """The size that, allocated without rounding, compares the arms as precisely as n does.

        Lines are fitted against this, so the steps that rounding causes do not bend them.
        """
        control, treated = self.arms(n)
        if self.allocation is None or treated == self.allocation * n:
            return float(n)
        return (1 + 1 / self.allocation) * control * treated / (control + treated)

    def clip(self, n: float) -> int:
        return int(min(max(n, self.smallest), self.largest))

    def reaching(self, effective: float) -> int:
        """The smallest size whose effective size is at least the one given."""
        n = self.clip(math.ceil(effective))
        while n > self.smallest and self.effective(n - 1) >= effective:
            n -= 1
        while n < self.largest and self.effective(n) < effective:
            n += 1
        return n
