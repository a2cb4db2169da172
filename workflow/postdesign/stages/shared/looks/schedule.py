"""When the analyses come, at any final size."""

import math
from fractions import Fraction
from functools import cache
from itertools import pairwise

from postdesign.errors import StudyError
from postdesign.method.sizes import Sizes
from postdesign.models.base.abilities import Sequential
from postdesign.models.base.model import Analysis, Model
from postdesign.study.looks import Looks
from postdesign.study.study import Study


class Schedule:
    def __init__(self, study: Study, model: Model) -> None:
        self.study, self.model, spec = study, model, study.settings.model
        self.fractions = (study.settings.looks or Looks()).fractions(study.settings.targets.n)
        self.interim = len(self.fractions) - 1
        self._sizes = Sizes(None if spec.arms == 1 else spec.allocation)
        self.at = cache(self._analyses)
        if self.interim and not isinstance(model, Sequential):
            raise study.error("looks", f"are not supported by family {spec.family}.")

    def _analyses(self, n: int) -> list[Analysis]:
        return [Analysis(self._sizes.arms(_part(n, t)), float(t)) for t in self.fractions]

    @property
    def fewest(self) -> int:
        """The smallest n at which the model can analyse the whole trial."""
        each, total = self.model.traits.fewest_subjects if self._sizes.allocation else (0, 1)
        n = 1
        while min(self._sizes.arms(n)) < each or sum(self._sizes.arms(n)) < total:
            n += 1
        return n

    @property
    def smallest(self) -> int:
        """And its first look too."""
        return math.ceil((self.fewest - Fraction(1, 2)) / self.fractions[0])

    def fault(self, n: int) -> StudyError | None:
        """Why the looks cannot be held in a trial of this size, if they cannot."""
        if not self.interim:
            return None
        analyses = self.at(n)
        if n < self.smallest:
            return self.too_early(n, f"the model needs n = {self.fewest:,} or more")
        for k, (before, after) in enumerate(pairwise(analyses), 1):
            if before.arms == after.arms:
                second = "the final analysis" if k == self.interim else f"look {k + 1}"
                return self._error(
                    f"at n = {n:,}, look {k} and {second} round to the same size, "
                    f"{before.arms[0] or before.arms[1]:,}. Use fewer looks, or space them out."
                )
        return None

    def check(self, n: int) -> None:
        if fault := self.fault(n):
            raise fault

    def check_found(self, n: int, smallest: int) -> None:
        """A size that a search found. It must not be larger than needed for a look's sake."""
        self.check(n)
        if self.interim and n == smallest and n > 2 * self.fewest:
            raise self.too_early(n, "no smaller trial, though one may do, can be analysed so soon")

    def too_early(self, n: int, reason: str) -> StudyError:
        control, treated = self.at(n)[0].arms
        return self._error(
            f"the first look is too early to fit the model. At n = {n:,} it comes at "
            f"n = {control or treated:,}, and {reason}. Look later."
        )

    def _error(self, problem: str) -> StudyError:
        looks = self.study.settings.looks
        return self.study.error("looks.count" if looks and looks.count else "looks.at", problem)


def _part(whole: int, fraction: Fraction) -> int:
    return math.floor(whole * fraction + Fraction(1, 2))
