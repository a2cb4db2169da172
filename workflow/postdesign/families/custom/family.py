"""The family `custom`: a user's Python file that simulates data and gives a posterior.

docs/custom-models.md describes the functions that the file defines.
"""

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Row, Table, concatenate, rows_of, rows_to_table
from postdesign.errors import SimulationError
from postdesign.families.base.abilities import (
    ApproximatePosterior,
    ComputingCost,
    DesignWarnings,
    GroupSequential,
    ModelInWords,
    UserWritten,
)
from postdesign.families.base.family import (
    Arms,
    Family,
    PlannedAnalysis,
    Traits,
    Truth,
    nuts_method,
)
from postdesign.families.base.truth import draw_truth, repeated
from postdesign.families.custom.frozen import summarise_distribution
from postdesign.families.custom.user_code import UserCode
from postdesign.numerics.posterior import FailedFit, fitted_row
from postdesign.numerics.sampling.draws import NUTS_SECONDS, summarise_draws
from postdesign.study.study import Study

if TYPE_CHECKING:
    from postdesign.numerics.sampling.user_model import UserModel

# The sizes of the whole trial's two arms, followed by their sizes at a look if the data are that
# look's. Real data have the empty tuple. A PyMC model is compiled once for each size.
Size = tuple[int, ...]
Trial = tuple[Size, dict[str, Any]]  # a batch, which here is one trial: its size and its data

_LAPLACE_SECONDS = 0.003  # the rough cost of one fit by importance sampling, with 300 subjects
_REFERENCE_DRAWS = 6_000  # draws of the NUTS chain that checks an approximate posterior
_TRIALS_TO_SWAP = 10  # further trials on which swapping data into a PyMC model is checked
_TRIALS_TO_PROBE = 20  # trials that are searched for several modes, or for a faulty approximation


class Custom(
    Family,
    ModelInWords,
    GroupSequential,
    ApproximatePosterior,
    ComputingCost,
    DesignWarnings,
    UserWritten,
):
    """A model that the user wrote, which is run one trial at a time.

    θ is whatever the user's function `estimand` returns, and a truth may have any parameters. The
    posterior comes from the user's function `posterior`, or from a PyMC model. That model is
    sampled by NUTS, or by importance sampling if the study sets `simulation.posterior: laplace`.
    """

    estimands = {}
    parameters = {}
    accepts = frozenset({"file", "files", "arms"})
    posteriors = ("auto", "mcmc", "laplace")
    traits = Traits(block=1, is_costly=True)
    reference_method = "NUTS"
    on_exception: Callable[[Exception], None] | None = None

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if study.settings.prior is not None:
            raise study.error("prior", "belongs in the custom model's own code. Remove it here.")
        self.code = UserCode(study)
        self._estimand, self._simulate = self._required("estimand"), self._required("simulate")
        self._first_subjects = self.code.function("first_subjects")
        self._posterior, self._build = map(self.code.function, ("posterior", "pymc_model"))
        if (self._posterior is None) == (self._build is None):
            problem = "must define exactly one of posterior(data, rng) and pymc_model(data)."
            raise study.error("model.file", problem)
        self._approximation, self._is_by_normal = self.code.function("approximation"), False
        method = study.settings.simulation.posterior
        if self._build is None and method != "auto":
            raise study.error("simulation.posterior", f"{method} needs a pymc_model. Remove it.")
        self.is_approximate = method == "laplace"
        self.uses_mcmc = self._build is not None and not self.is_approximate
        self._measured_seconds = 0.01
        self._by_size: dict[Size, UserModel] = {}

    def _required(self, name: str) -> Callable[..., Any]:
        """Return the user's function of this name, or raise a `StudyError` if there is none."""
        function = self.code.function(name)
        if function is None:
            raise self.study.error("model.file", f"must define a function `{name}`.")
        return function

    def _explain(self, error: Exception) -> str:
        """Pass an exception to `on_exception`, and describe it with the user's file and line."""
        if self.on_exception:
            self.on_exception(error)
        return self.code.explain(error)

    def theta(self, truth: Truth) -> Floats:
        """Call the user's `estimand` on each replicate of the truth."""
        try:
            return np.array([float(self._estimand(row)) for row in rows_of(truth)])
        except Exception as error:
            raise SimulationError(f"`estimand` failed. {self._explain(error)}") from error

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[Trial]:
        """Call the user's `simulate` for each replicate, and yield each trial as a batch."""
        for row in rows_of(truth):
            yield arms, self._data("simulate", self._simulate, rng, *arms, row)

    def sequential_trials(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[Trial]]:
        """Simulate each whole trial, and cut each look's data from it by `first_subjects`."""
        for whole in self.trials(rng, truth, schedule[-1].arms):
            yield [*(self._at_look(whole, look.arms) for look in schedule[:-1]), whole]

    def examples(self, schedule: Sequence[PlannedAnalysis], seed: int = 1) -> list[dict[str, Any]]:
        """Simulate one trial's data at each analysis, to show what form real data must take."""
        rng = np.random.default_rng(seed)
        truth = draw_truth(self, self.study.scenarios[0], rng, 1)
        return [data for _, data in next(self.sequential_trials(rng, truth, schedule))]

    def as_trial(self, data: dict[str, Any]) -> Trial:
        """Turn real data into a batch. A PyMC model is built anew, since their size may be new."""
        if self._build is not None:
            from postdesign.numerics.sampling.user_model import UserModel

            tune = self.study.settings.simulation.tune
            self._by_size[()] = UserModel(self._build, data, self.h1.bounds, tune)
        return (), data

    def _at_look(self, whole: Trial, arms: Arms) -> Trial:
        """Return the part of a whole trial that a look with these arms sees."""
        if self._first_subjects is None:
            raise self.study.error(
                "model.file",
                "must define first_subjects(data, n_control, n_treatment) for a study with looks. "
                "It returns the data of a trial's first subjects, in the form of `simulate`'s.",
            )
        # The data are copied, so that the user's code cannot change what later looks see.
        data = self._data("first_subjects", self._first_subjects, copy.deepcopy(whole[1]), *arms)
        return (*whole[0], *arms), data

    def _data(self, name: str, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Call the user's function `name`, and raise a `SimulationError` unless it gives a dict."""
        try:
            data = function(*arguments)
        except Exception as error:
            raise SimulationError(f"`{name}` failed. {self._explain(error)}") from error
        if not isinstance(data, dict):
            kind = type(data).__name__
            raise SimulationError(f"`{name}` must return a dict of arrays, not a {kind}.")
        return data

    def try_looks(self, rng: Generator, truth: Truth, arms: Arms) -> None:
        """Check that the user's `first_subjects` really cuts the data.

        A look that saw the whole trial would promise early stops that cannot happen.
        """
        early = arms[0] // 2, arms[1] // 2
        for whole in self.trials(rng, repeated(truth, 3), arms):
            if not _is_same(self._at_look(whole, early)[1], whole[1]):
                return
        problem = "first_subjects returns all the data, whatever sizes it is given. Cut them."
        raise self.study.error("model.file", problem)

    def analyse(self, trials: Trial, rng: Generator, *, quantiles: bool) -> Table:
        """Compute one trial's posterior by NUTS, importance sampling or the user's `posterior`."""
        (size, data), draws = trials, self.study.settings.simulation.draws
        if self._is_by_normal:
            return rows_to_table([self._row(partial(self._pymc(size).by_normal, data), ())])
        if self.uses_mcmc:
            return rows_to_table([self._by_nuts(trials, rng, draws)])
        if self.is_approximate:
            fit = partial(self._pymc(size).by_importance, data, rng, draws)
            return rows_to_table([self._row(fit, ("divergences", "ess", "used_nuts", "modes"))])
        fit = partial(self._own_posterior, data, rng, quantiles)
        return rows_to_table([self._row(fit, ("draws",))])

    def with_cheap_posterior(self) -> "Custom":
        """Return the model with the user's `approximation`, or else a normal at the mode."""
        cheap, approximation = copy.copy(self), self._approximation
        cheap.uses_mcmc = cheap.is_approximate = False
        if approximation:
            cheap._posterior = lambda data, _: approximation(data)
        elif self._build:
            cheap._is_by_normal = True
        else:
            raise self.study.error(
                "simulation.screen",
                f"needs a function approximation(data) in {self.code.name}, which returns what "
                "`posterior` does but is quick and may be rough. Add one, or remove this key.",
            )
        return cheap

    def shares_below(self, trial: Trial, rng: Generator, values: Floats) -> tuple[Floats, str]:
        """Return one trial's posterior probability below each value, and how that was found."""
        (size, data), count = trial, self.study.settings.simulation.draws
        if self._posterior is None:
            posterior, source = self._pymc(size).draws(data, rng, count), "NUTS"
        else:
            posterior, source = self._posterior(data, rng), "the model's own function"
        if hasattr(posterior, "logcdf"):
            return np.exp(posterior.logcdf(values)).ravel(), f"the distribution from {source}"
        draws = np.sort(np.asarray(posterior, dtype=float).ravel())
        shares = np.searchsorted(draws, values, side="right") / len(draws)
        return shares, f"{len(draws):,} draws from {source}"

    def _by_nuts(self, trial: Trial, rng: Generator, draws: int) -> Row:
        fit = partial(self._pymc(trial[0]).by_nuts, trial[1], rng, draws)
        return self._row(fit, ("divergences", "ess"))

    def reference_fit(self, trials: Trial, index: int, rng: Generator) -> Row:
        """Fit the trial by a long chain of NUTS, to check the importance sampling."""
        return self._by_nuts(trials, rng, _REFERENCE_DRAWS)

    def _row(self, fit: Callable[[], Row], diagnostics: tuple[str, ...]) -> Row:
        """Run a fit, and record any exception as that replicate's failure, with the user's line.

        A `SimulationError` is not recorded, and stops the run.
        """

        def explained() -> Row:
            try:
                return fit()
            except (FailedFit, SimulationError):
                raise
            except Exception as error:
                raise FailedFit(self._explain(error)) from error

        return fitted_row(explained, diagnostics)

    def _own_posterior(self, data: dict[str, Any], rng: Generator, quantiles: bool) -> Row:
        """Call the user's `posterior`, and summarise the distribution or draws that it gives."""
        assert self._posterior is not None
        posterior, bounds = self._posterior(data, rng), self.h1.bounds
        if hasattr(posterior, "logcdf"):
            stated = bounds if self.h1.is_stated else None
            return summarise_distribution(posterior, stated, quantiles=quantiles)
        draws = np.asarray(posterior, dtype=float).ravel()
        return summarise_draws(draws, bounds) | {"draws": float(len(draws))}

    def _pymc(self, size: Size) -> "UserModel":
        """Return the PyMC model for data of this size, built on a simulated trial at first use."""
        from postdesign.numerics.sampling.user_model import UserModel

        assert self._build is not None
        if size not in self._by_size:
            rng, tune = np.random.default_rng(1), self.study.settings.simulation.tune
            truth = draw_truth(self, self.study.scenarios[0], rng, 1)
            whole = next(self.trials(rng, truth, (size[0], size[1])))
            _, example = self._at_look(whole, (size[2], size[3])) if size[2:] else whole
            self._by_size[size] = UserModel(self._build, example, self.h1.bounds, tune)
        return self._by_size[size]

    def try_out(self, rng: Generator, truths: list[Truth], arms: Arms) -> None:
        """Simulate a few trials, and then check the PyMC model or time the user's `posterior`."""
        trials = [trial for truth in truths * 2 for trial in self.trials(rng, truth, arms)]
        if self._build is not None:
            more = self.trials(rng, repeated(truths[-1], _TRIALS_TO_SWAP), arms)
            self._try_swapping(self._pymc(arms), [data for _, data in (*trials, *more)])
            return
        timings = []
        for trial in trials:
            started = time.process_time()
            self.analyse(trial, rng, quantiles=False)
            timings.append(time.process_time() - started)
        self._measured_seconds = min(timings) + 2e-4

    def _try_swapping(self, model: "UserModel", data_sets: list[dict[str, Any]]) -> None:
        """Raise a `StudyError` unless each data set can be swapped into the PyMC model.

        The model is compiled only once, so data built into it would be used for every trial.
        """
        try:
            model.check_form()
            for data in data_sets:
                model.check_swap(data)
        except SimulationError as error:
            raise self.study.error("model.file", str(error)) from error
        except Exception as error:
            fault = f"pymc_model fails. {self._explain(error)}"
            raise self.study.error("model.file", fault) from error

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        """Warn of unnamed data files, several modes under NUTS, and a faulty approximation."""
        several_modes = self._several_modes(truth, arms) if self.uses_mcmc else []
        is_used = self._approximation and self.study.settings.simulation.screen
        of_approximation = self._faults_of_approximation(truth, arms) if is_used else []
        return [*self._unnamed_files(truth, arms), *several_modes, *of_approximation]

    def _faults_of_approximation(self, truth: Truth, arms: Arms) -> list[str]:
        """Warn if the user's `approximation` mostly fails, or is random, in a few trials."""
        rng, cheap = np.random.default_rng(self.study.settings.seed), self.with_cheap_posterior()
        trials = list(self.trials(rng, repeated(truth, _TRIALS_TO_PROBE), arms))
        first, second = (
            concatenate([cheap.analyse(copy.deepcopy(t), rng, quantiles=False) for t in trials])
            for _ in range(2)
        )
        if 2 * len(failures := first["failure"][first["failure"] != ""]) > len(trials):
            return [
                f"`approximation` failed in {len(failures)} of {len(trials)} trials, so the screen "
                f"saved few fits. The first: {failures[0]}"
            ]
        if _is_same(first, second):
            return []
        return [
            "`approximation` gives other results for the same data, so this design cannot be "
            "recomputed, though its rates are sound. Let it draw no random numbers, or seed them."
        ]

    def _unnamed_files(self, truth: Truth, arms: Arms) -> list[str]:
        """Run the user's code, and warn if it reads files that `model.files` does not name."""
        rng = np.random.default_rng(self.study.settings.seed)
        self.theta(truth)
        for trial in self.trials(rng, truth, arms):  # so that every function has run
            if self._build is None:
                self.analyse(trial, rng, quantiles=False)
            else:
                self._pymc(arms).check_form()
        if not (names := self.code.unnamed_files()):
            return []
        return [
            f"The model reads {', '.join(names)}, which model.files does not name. An edit there "
            "goes unseen, and the results hold no copy to recompute from. Add it to model.files."
        ]

    def _several_modes(self, truth: Truth, arms: Arms) -> list[str]:
        """Warn if the posterior has more than one mode in any of a few trials from one truth."""
        rng, model = np.random.default_rng(self.study.settings.seed), self._pymc(arms)
        rows = [
            self._row(partial(model.modes, data, rng), ("modes",))
            for _, data in self.trials(rng, repeated(truth, _TRIALS_TO_PROBE), arms)
        ]
        several = sum(row["modes"] > 1 for row in rows)
        if not several:
            return []
        return [
            f"The posterior has several modes in {several} of {len(rows)} trials, and a chain of "
            "NUTS may stay in one. Compare with simulation.posterior: laplace, which weighs them."
        ]

    def seconds(self, arms: Arms) -> float:
        """Estimate a replicate's cost: by formula for PyMC, and otherwise as `try_out` timed it."""
        if self._build is None:
            return self._measured_seconds
        return (NUTS_SECONDS if self.uses_mcmc else _LAPLACE_SECONDS) * (0.5 + sum(arms) / 600)

    def prior_in_words(self) -> str:
        """Say that the prior is in the user's code, with any words that the study has for it."""
        described = self.study.about.prior
        return "set in the model's code" + (f": {described.rstrip('.')}" if described else "")

    def formulas(self) -> list[str]:
        """Name the user's file, since the model's formulas are not known."""
        return [*filter(None, [self.study.about.model]), f"defined in {self.code.name}"]

    def posterior_method(self) -> str:
        """Say which of the three methods gives the posterior."""
        if self._build is None:
            return "the model's own function"
        if self.uses_mcmc:
            return nuts_method(self.study)
        return "importance sampling from a normal at each mode; NUTS where that is poor"


def _is_same(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Return whether two data sets are equal. Data that cannot be compared count as different."""
    try:
        np.testing.assert_equal(first, second)
    except (AssertionError, ValueError, TypeError):
        return False
    return True
