"""Sample sizes: the arms that a size n stands for, and the information that they carry.

n counts the control arm, or the only arm of a single-arm trial. The treated arm is n times the
allocation ratio, rounded to whole subjects.
"""

import math
from dataclasses import dataclass

from postdesign.study.schema import treated_size


@dataclass(frozen=True)
class Sizes:
    """The sizes that a design may take, and the arms at each of them.

    Attributes
    ----------
    allocation
        The number of treated subjects for each control, or None for a single, treated arm.
    smallest, largest
        The limits on n, both included.
    """

    allocation: float | None = 1.0
    smallest: int = 1
    largest: int = 1_000_000_000

    def arms(self, n: int) -> tuple[int, int]:
        """Return the sizes of the control and the treated arm. The latter is rounded half up."""
        return (0, n) if self.allocation is None else (n, treated_size(n, self.allocation))

    def effective(self, n: int) -> float:
        """Return the effective size: the n that would be as precise if no arm were rounded.

        Rounding the treated arm makes the precision, and so the power, rise unevenly with n. The
        searches fit their lines against the effective size, so those steps do not bend them. It is
        the x that solves 1/x + 1/(allocation × x) = 1/control + 1/treated.

        For example, with an allocation of 0.3, n = 12 has 4 treated subjects in place of 3.6, and
        an effective size of 13.
        """
        control, treated = self.arms(n)
        if self.allocation is None or treated == self.allocation * n:
            return float(n)
        return (1 + 1 / self.allocation) * control * treated / (control + treated)

    def clip(self, n: float) -> int:
        """Return n rounded down to a whole size, and kept within the limits."""
        return int(min(max(n, self.smallest), self.largest))

    def smallest_reaching(self, effective: float) -> int:
        """Return the smallest n with at least this effective size, or the largest n if none has."""
        n = self.clip(math.ceil(effective))
        while n > self.smallest and self.effective(n - 1) >= effective:
            n -= 1
        while n < self.largest and self.effective(n) < effective:
            n += 1
        return n
