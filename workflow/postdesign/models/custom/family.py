"""The user's own model: a Python file that simulates data and gives a posterior."""

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Row, Table, rows_of, rows_to_table
from postdesign.errors import SimulationError
from postdesign.models.base.model import Analysis, Arms, FailedFit, Model, Traits, Truth, fitted_row
from postdesign.models.base.truth import draw_truth, repeated
from postdesign.models.custom.frozen import summarise_distribution
from postdesign.models.custom.user_code import UserCode
from postdesign.models.sampling.draws import NUTS_SECONDS, nuts_method, summarise_draws
from postdesign.study.study import Study

if TYPE_CHECKING:
    from postdesign.models.sampling.user_model import UserModel

# The arms of the whole trial, followed by those of an interim look if the data are that look's.
Size = tuple[int, ...]
Trial = tuple[Size, dict[str, Any]]

_LAPLACE_SECONDS = 0.003
_REFERENCE_DRAWS = 6_000
_TRIALS_TO_SWAP = 10
_TRIALS_FOR_MODES = 20


class Custom(Model):
    estimands = {}
    parameters = {}
    options = frozenset({"file", "files", "arms"})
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
        method = study.settings.simulation.posterior
        if self._build is None and method != "auto":
            raise study.error("simulation.posterior", f"{method} needs a pymc_model. Remove it.")
        self.is_approximate = method == "laplace"
        self.uses_mcmc = self._build is not None and not self.is_approximate
        self._measured_seconds = 0.01
        self._by_size: dict[Size, UserModel] = {}

    def _required(self, name: str) -> Callable[..., Any]:
        function = self.code.function(name)
        if function is None:
            raise self.study.error("model.file", f"must define a function `{name}`.")
        return function

    def _explain(self, error: Exception) -> str:
        if self.on_exception:
            self.on_exception(error)
        return self.code.explain(error)

    def theta(self, truth: Truth) -> Floats:
        try:
            return np.array([float(self._estimand(row)) for row in rows_of(truth)])
        except Exception as error:
            raise SimulationError(f"`estimand` failed. {self._explain(error)}") from error

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[Trial]:
        for row in rows_of(truth):
            yield arms, self._data("simulate", self._simulate, rng, *arms, row)

    def histories(
        self, rng: Generator, truth: Truth, schedule: Sequence[Analysis]
    ) -> Iterator[list[Trial]]:
        for whole in self.trials(rng, truth, schedule[-1].arms):
            yield [*(self._at_look(whole, look.arms) for look in schedule[:-1]), whole]

    def examples(self, schedule: Sequence[Analysis], seed: int = 1) -> list[dict[str, Any]]:
        """Simulate one trial's data at each analysis, to show what form real data must take."""
        rng = np.random.default_rng(seed)
        truth = draw_truth(self, self.study.scenarios[0], rng, 1)
        return [data for _, data in next(self.histories(rng, truth, schedule))]

    def as_trial(self, data: dict[str, Any]) -> Trial:
        """Of real data. A PyMC model is built on them, as they have a size of their own."""
        if self._build is not None:
            from postdesign.models.sampling.user_model import UserModel

            tune = self.study.settings.simulation.tune
            self._by_size[()] = UserModel(self._build, data, self.h1.bounds, tune)
        return (), data

    def _at_look(self, whole: Trial, arms: Arms) -> Trial:
        if self._first_subjects is None:
            raise self.study.error(
                "model.file",
                "must define first_subjects(data, n_control, n_treatment) for a study with looks. "
                "It returns the data of a trial's first subjects, in the form of `simulate`'s.",
            )
        # A copy, so that neither it nor a posterior can change what later looks see.
        data = self._data("first_subjects", self._first_subjects, copy.deepcopy(whole[1]), *arms)
        return (*whole[0], *arms), data

    def _data(self, name: str, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        try:
            data = function(*arguments)
        except Exception as error:
            raise SimulationError(f"`{name}` failed. {self._explain(error)}") from error
        if not isinstance(data, dict):
            kind = type(data).__name__
            raise SimulationError(f"`{name}` must return a dict of arrays, not a {kind}.")
        return data

    def try_looks(self, rng: Generator, truth: Truth, arms: Arms) -> None:
        """A look that saw the whole trial would promise early stops that cannot happen."""
        early = arms[0] // 2, arms[1] // 2
        for whole in self.trials(rng, repeated(truth, 3), arms):
            if not _is_same(self._at_look(whole, early)[1], whole[1]):
                return
        problem = "first_subjects returns all the data, whatever sizes it is given. Cut them."
        raise self.study.error("model.file", problem)

    def analyse(self, trials: Trial, rng: Generator, *, quantiles: bool) -> Table:
        (size, data), draws = trials, self.study.settings.simulation.draws
        if self.uses_mcmc:
            return rows_to_table([self._by_nuts(trials, rng, draws)])
        if self.is_approximate:
            fit = partial(self._pymc(size).by_importance, data, rng, draws)
            return rows_to_table([self._row(fit, ("divergences", "ess", "used_nuts", "modes"))])
        fit = partial(self._own_posterior, data, rng, quantiles)
        return rows_to_table([self._row(fit, ("draws",))])

    def _by_nuts(self, trial: Trial, rng: Generator, draws: int) -> Row:
        fit = partial(self._pymc(trial[0]).by_nuts, trial[1], rng, draws)
        return self._row(fit, ("divergences", "ess"))

    def reference_fit(self, trials: Trial, index: int, rng: Generator) -> Row:
        return self._by_nuts(trials, rng, _REFERENCE_DRAWS)

    def _row(self, fit: Callable[[], Row], diagnostics: tuple[str, ...]) -> Row:
        """An exception in a fit is that replicate's failure, with the user's line if it has one."""

        def explained() -> Row:
            try:
                return fit()
            except (FailedFit, SimulationError):
                raise
            except Exception as error:
                raise FailedFit(self._explain(error)) from error

        return fitted_row(explained, diagnostics)

    def _own_posterior(self, data: dict[str, Any], rng: Generator, quantiles: bool) -> Row:
        assert self._posterior is not None
        posterior, bounds = self._posterior(data, rng), self.h1.bounds
        if hasattr(posterior, "logcdf"):
            return summarise_distribution(posterior, bounds, quantiles=quantiles)
        draws = np.asarray(posterior, dtype=float).ravel()
        return summarise_draws(draws, bounds) | {"draws": float(len(draws))}

    def _pymc(self, size: Size) -> "UserModel":
        from postdesign.models.sampling.user_model import UserModel

        assert self._build is not None
        if size not in self._by_size:
            rng, tune = np.random.default_rng(1), self.study.settings.simulation.tune
            truth = draw_truth(self, self.study.scenarios[0], rng, 1)
            whole = next(self.trials(rng, truth, (size[0], size[1])))
            _, example = self._at_look(whole, (size[2], size[3])) if size[2:] else whole
            self._by_size[size] = UserModel(self._build, example, self.h1.bounds, tune)
        return self._by_size[size]

    def try_out(self, rng: Generator, truths: list[Truth], arms: Arms) -> None:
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
        several_modes = self._several_modes(truth, arms) if self.uses_mcmc else []
        return [*self._unnamed_files(truth, arms), *several_modes]

    def _unnamed_files(self, truth: Truth, arms: Arms) -> list[str]:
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
        rng, model = np.random.default_rng(self.study.settings.seed), self._pymc(arms)
        rows = [
            self._row(partial(model.modes, data, rng), ("modes",))
            for _, data in self.trials(rng, repeated(truth, _TRIALS_FOR_MODES), arms)
        ]
        several = sum(row["modes"] > 1 for row in rows)
        if not several:
            return []
        return [
            f"The posterior has several modes in {several} of {len(rows)} trials, and a chain of "
            "NUTS may stay in one. Compare with simulation.posterior: laplace, which weighs them."
        ]

    def seconds(self, arms: Arms) -> float:
        if self._build is None:
            return self._measured_seconds
        return (NUTS_SECONDS if self.uses_mcmc else _LAPLACE_SECONDS) * (0.5 + sum(arms) / 600)

    def formulas(self) -> list[str]:
        return [f"defined in {self.code.name}"]

    def posterior_method(self) -> str:
        if self._build is None:
            return "the model's own function"
        if self.uses_mcmc:
            return nuts_method(self.study)
        return "importance sampling from a normal at each mode; NUTS where that is poor"


def _is_same(first: dict[str, Any], second: dict[str, Any]) -> bool:
    try:
        np.testing.assert_equal(first, second)
    except (AssertionError, ValueError, TypeError):  # or they cannot be compared
        return False
    return True
