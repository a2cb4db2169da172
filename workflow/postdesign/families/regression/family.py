"""The base class of the regression families that NUTS can sample, in place of a fast method."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.random import Generator

from postdesign.arrays import Floats, Table, rows_to_table
from postdesign.families.base.family import ANY_SIZE, Arms, Traits, nuts_method
from postdesign.families.regression.predictor import LinearPredictor
from postdesign.numerics.posterior import fitted_row
from postdesign.study.study import Study

if TYPE_CHECKING:
    from postdesign.numerics.sampling.nuts import Nuts

# The words that end the description of a method, if a prior is a mixture.
BY_COMPONENT = ", under each component of the prior, weighted by its marginal likelihood"


class Regression(LinearPredictor):
    """A regression with a fast method for the posterior, and the same model in PyMC.

    The latter is sampled by NUTS if the study sets `simulation.posterior: mcmc`.
    """

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._samplers: dict[tuple[int, ...], Nuts] = {}

    @abstractmethod
    def fast_posterior(self, trials: Any, *, quantiles: bool) -> Table:
        """Compute a batch's posteriors without MCMC, and return what `Family.analyse` does."""

    @abstractmethod
    def fast_method(self) -> str:
        """Return a phrase that says how `fast_posterior` works, for the report."""

    @abstractmethod
    def each_trial(self, trials: Any) -> Iterator[dict[str, Floats]]:
        """Yield the data of each trial in a batch, in the form that `pymc_model` takes."""

    @abstractmethod
    def pymc_model(self, data: dict[str, Floats]) -> Any:
        """Build the model in PyMC for one trial's data, with θ as the variable `estimand`."""

    @abstractmethod
    def rows(self, arms: Arms) -> int:
        """Return the number of rows in a trial's data: one for each subject, or a few summaries."""

    @property
    def traits(self) -> Traits:
        """The default traits, but costly under MCMC, and of any size if the rows are summaries."""
        traits = Traits(block=1, is_costly=True) if self.uses_mcmc else Traits()
        is_by_subject = self.rows((10**6, 10**6)) > 10**6
        return traits if is_by_subject else replace(traits, most_subjects=ANY_SIZE)

    def analyse(self, trials: Any, rng: Generator, *, quantiles: bool) -> Table:
        """Compute each trial's posterior by the fast method, or by NUTS with its diagnostics."""
        if not self.uses_mcmc:
            return self.fast_posterior(trials, quantiles=quantiles)
        draws = self.study.settings.simulation.draws
        fits = (
            partial(self._sampler_for(data).analyse, data, rng, draws)
            for data in self.each_trial(trials)
        )
        return rows_to_table(fitted_row(fit, ("divergences", "ess")) for fit in fits)

    def posterior_method(self) -> str:
        """Describe the sampler or the fast method, whichever the study uses."""
        return nuts_method(self.study) if self.uses_mcmc else self.fast_method()

    def _sampler_for(self, data: dict[str, Floats]) -> "Nuts":
        """Return the sampler for a trial, which is set up on first use as PyMC is slow to load."""
        from postdesign.numerics.sampling.nuts import Nuts

        if (shape := self._shape_of_model(data)) not in self._samplers:
            tune = self.study.settings.simulation.tune
            self._samplers[shape] = Nuts(self.pymc_model, self.h1.bounds, tune)
        return self._samplers[shape]

    def _shape_of_model(self, data: dict[str, Floats]) -> tuple[int, ...]:
        """Return what trials must share to be sampled by one compiled model. By default all can."""
        return ()
