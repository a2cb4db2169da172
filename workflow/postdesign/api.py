"""The Python interface: the workflow's stages, run in this process."""

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import InitVar, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postdesign.errors import StudyError
from postdesign.pipeline.finished import Computed, Stored
from postdesign.pipeline.sweep.in_process import sweep_in_process
from postdesign.pipeline.sweep.members import members
from postdesign.records import Analysed, Evaluated, Record, Summary
from postdesign.report.analysis import analysis_in_words
from postdesign.report.notebook import design_in_html, drift_rows
from postdesign.report.terminal import printable
from postdesign.report.words import design_in_words, evaluation_in_words
from postdesign.stages.in_process import chain
from postdesign.stages.in_process.check import check_design, check_scenarios, try_out
from postdesign.stages.in_process.evaluate import evaluate_design
from postdesign.stages.in_process.simulator import Simulator
from postdesign.stages.shared.problem import Problem
from postdesign.store import layout
from postdesign.store.set_aside import pointers
from postdesign.study.claims.arms import check_names
from postdesign.study.fields import whole_argument
from postdesign.study.schema import MAX_REPLICATES
from postdesign.study.source import Source
from postdesign.study.study import Study, StudyInput, read_study
from postdesign.study.values import parse_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_DRAWS_OF_ONE_TRIAL = 10_000


def _frame(content: Any, columns: list[str] | None = None) -> "DataFrame":
    from pandas import DataFrame  # it is slow to load

    return DataFrame(content, columns=columns)


def _table(file: str, description: str) -> property:
    return property(lambda design: _frame(design._result.table(file)), doc=description)


@dataclass(frozen=True)
class Design:
    """A finished design. `to_dict` gives all of it, as in summary.json."""

    n: int
    gamma: float
    arms: dict[str, int]
    total: int
    anchors: list[int]
    interval: dict[str, Any]
    confirmation: dict[str, Any]
    warnings: list[str]
    _summary: dict[str, Any] = field(repr=False)
    _source: InitVar[Stored | Computed | None] = None  # no field, as those are plain data

    def __post_init__(self, _source: Stored | Computed | None) -> None:
        object.__setattr__(self, "_source", _source)

    @property
    def _result(self) -> Stored | Computed:
        return vars(self)["_source"]

    contours = _table(layout.CONTOURS, "Power and type I error over n and γ.")
    power_curve = _table(layout.POWER_CURVE, "The power against the true effect.")
    bootstrap = _table(layout.BOOTSTRAP, "The design of each resample.")
    lines = _table(layout.LINES, "The paper's lines, one for each scenario and replicate.")
    agreement = _table(layout.CONFIRMATION, "Expected and confirmed rates over γ.")
    other_nulls = _table(layout.OTHER_NULLS, "The type I error in nulls that are not listed.")
    priors = _table(layout.PRIORS, "The analysis and design priors, as curves.")

    @property
    def posterior_check(self) -> "DataFrame":
        """An approximate posterior beside a slower one. It is empty for an exact one."""
        is_made = self._result.summary.posterior_check
        return _frame(self._result.table(layout.POSTERIOR_CHECK) if is_made else [])

    @property
    def scenarios(self) -> "DataFrame":
        """The chance of success in each, and what else the check found."""
        return _frame(self.to_dict()["scenarios"])

    @property
    def sensitivity(self) -> "DataFrame":
        """The design under the study's other assumptions, if it lists any."""
        found = self._result.summary.sensitivity
        rows = [dict(row) for row in found.rows] if found else []
        return _frame(rows, ["prior", "parameter", "value", "type1", "power"])

    @property
    def drift(self) -> "DataFrame":
        """The rates over the true control, if its prior has a history."""
        return _frame(drift_rows(self._result.summary), ["prior", "control", "type1", "power"])

    def plot(self, name: str = "contours") -> "Figure":
        """One of the report's figures, by the name of its file."""
        from postdesign.report.figures.catalogue import draw

        return draw(name, self._result)

    def _repr_html_(self) -> str:
        return design_in_html(Summary(**self._summary))

    @property
    def looks(self) -> list[dict[str, Any]]:
        """Every analysis, the final one included."""
        return copy.deepcopy(self._summary.get("looks", []))

    @property
    def detectable(self) -> float | None:
        """The smallest effect that has the power, where the study gives both that and n."""
        return self._summary.get("detectable")

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._summary)

    def __str__(self) -> str:
        return printable(design_in_words(Summary(**self._summary)))


@dataclass(frozen=True)
class Evaluation:
    """Operating characteristics at one n and γ. `type1` is that of the worst null."""

    n: int
    gamma: float
    replicates: int
    power: float
    type1: float
    power_interval: list[float]
    type1_interval: list[float]
    scenarios: list[dict[str, Any]]
    warnings: list[str]
    _summary: dict[str, Any] = field(repr=False)

    @property
    def looks(self) -> list[dict[str, Any]]:
        """Every analysis, the final one included."""
        return copy.deepcopy(self._summary.get("looks", []))

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._summary)

    def __str__(self) -> str:
        return printable(evaluation_in_words(Evaluated(**self._summary)))


@dataclass(frozen=True)
class Analysis:
    """A real trial's. With several claims, the three figures are dicts by name."""

    decision: str
    probability: Any
    estimate: Any
    interval: Any
    look: int
    missing: int
    claims: list[dict[str, Any]]
    warnings: list[str]
    _summary: dict[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._summary)

    def __str__(self) -> str:
        return printable(analysis_in_words(Analysed(**self._summary)))


def design(study: StudyInput, *, cores: int | None = None, progress: bool = True) -> Design:
    """The smallest n, and its γ, that meet a study's targets.

    `study` is the path of a study file, or a dict with the same keys. The result does not depend
    on `cores` (default: all). Long simulations show their `progress` on standard error.
    """
    problem = Problem(read_study(study))
    check_design(problem)
    simulator = _simulator(problem, cores, progress)
    plan = chain.choose(problem, simulator)
    summary = chain.assess(problem, plan, simulator)
    return _published(Design, summary, Computed(summary, plan, simulator))


def evaluate(
    study: StudyInput,
    *,
    n: int | None = None,
    gamma: float | Mapping[str, float] | None = None,
    replicates: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Evaluation:
    """Power and type I error at a given n and γ, by plain simulation.

    Either may be left out if the study fixes it. `replicates` defaults to the confirmation's.
    Where endpoints have thresholds of their own, `gamma` may give each by name.
    """
    problem = Problem(read_study(study))
    check_scenarios(problem)
    if n is None and (n := problem.given_n) is None:
        raise StudyError("n: is required, since the study does not fix it.")
    n = whole_argument(
        "n", n, max(claim.schedule.fewest for claim in problem.claims), problem.sizes.largest
    )
    problem.schedule.check(n)
    if replicates is None:
        replicates = problem.confirmation_replicates
    replicates = whole_argument("replicates", replicates, 1, MAX_REPLICATES)
    if isinstance(gamma, Mapping):
        problem = problem.with_thresholds(_by_endpoint(problem, gamma))
        gamma = problem.thresholds[problem.reference]
    gamma = _threshold(problem.targets.gamma if gamma is None else gamma, problem.lowest_gamma)
    try_out(problem, n)
    simulator = _simulator(problem, cores, progress)
    return _published(Evaluation, evaluate_design(problem, simulator, n, gamma, replicates))


def sweep(
    study: StudyInput,
    values: Mapping[str, Iterable[Any]],
    *,
    cores: int | None = None,
    progress: bool = True,
) -> "DataFrame":
    """A design for each combination of `values`, such as `{"targets.power": [0.8, 0.9]}`.

    A row has those keys, and `n`, `gamma` and more; or, if it has no design, the `error`.
    """
    return _frame(sweep_in_process(members(study, values), _cores(cores), progress=progress))


def load(folder: str | os.PathLike[str]) -> Design:
    """The design in a study's folder of results."""
    path = Path(folder) if Path(folder).is_file() else Path(folder, layout.SUMMARY)
    if not path.exists():
        missing = f"{folder} holds no finished design: {layout.SUMMARY} is missing."
        if Path(folder, layout.SWEEP_FILES[0]).exists():
            missing = f"{folder} is a sweep. Its table names the folder of each design."
        raise StudyError(" ".join([missing, *pointers(Path(folder))]))
    stored = Stored(path)
    return _published(Design, stored.summary, stored)


def analyse(study: StudyInput | Design, data: Any, *, look: int | str | None = None) -> Analysis:
    """The decision on a real trial, by the posterior and the rule of its design.

    `study` is a design, its folder of results, or a study that fixes its threshold. `data` is a
    CSV file or a DataFrame with a row for each subject. `look` counts the analyses from 1; by
    default it is the one nearest to the data in size.
    """
    from postdesign.stages.in_process.analysis.trial import analyse_trial  # pandas is slow to load

    if isinstance(study, str | os.PathLike) and Path(study).is_dir():
        study = load(study)
    elif isinstance(study, str | os.PathLike) and Path(study).suffix.lower() == ".csv":
        raise StudyError(f"{study}: is a table. Give the design first, and then the data.")
    problem, n, gamma = _as_designed(study) if isinstance(study, Design) else _as_fixed(study)
    k = None if look is None else problem.schedule.counted_from_0(look)
    return _published(Analysis, analyse_trial(problem, data, n, gamma, k))


def _as_designed(design: Design) -> tuple[Problem, int | None, float]:
    problem, claims = _for_one_trial(design._result.study()), design._result.summary.claims
    if claims and not claims.is_familywise:
        problem = problem.with_thresholds([each.gamma or design.gamma for each in claims.each])
    return problem, design.n, design.gamma


def _as_fixed(study: StudyInput) -> tuple[Problem, int | None, float]:
    problem = _for_one_trial(read_study(study))
    mend = "Run the study, and analyse with its folder of results"
    if (gamma := problem.targets.gamma) is None:
        raise problem.study.error("targets", f"fix no threshold. {mend}; or give gamma.")
    if problem.schedule.interim and not problem.given_n:
        raise problem.study.error(
            "targets", f"fix no size, which the looks need. {mend}; or give n."
        )
    if problem.given_n:
        problem.schedule.check(problem.given_n)
    return problem, problem.given_n, gamma


def _for_one_trial(study: Study) -> Problem:
    """Which can afford more draws than each of a simulation's."""
    simulation = study.settings.simulation
    more = simulation.model_copy(update={"draws": max(simulation.draws, _DRAWS_OF_ONE_TRIAL)})
    problem = Problem(study.changed(simulation=more))
    check_scenarios(problem)
    return problem


def _published(kind: Any, record: Record, *private: Any) -> Any:
    """The public attributes are plain lists and dicts, as in the JSON."""
    own = record.to_dict()
    names = (name for name in kind.__dataclass_fields__ if not name.startswith("_"))
    return kind(*(own[name] for name in names), record.to_dict(), *private)


def _simulator(problem: Problem, cores: int | None, progress: bool) -> Simulator:
    return Simulator(problem, cores=_cores(cores), progress=progress)


def _cores(cores: int | None) -> int | None:
    return None if cores is None else whole_argument("cores", cores, 1, 10_000)


def _by_endpoint(problem: Problem, given: Mapping[str, float]) -> list[float]:
    names = list(problem.study.parts)
    if problem.study.is_familywise:
        raise StudyError("gamma: must be one number. Only endpoints held alone have their own.")
    check_names(map(str, given), names, "an endpoint", (), Source("gamma"))
    if missing := [name for name in names if name not in given]:
        raise StudyError(f"gamma: gives no threshold for '{missing[0]}'. Add it.")
    return [_threshold(given[name], problem.lowest_gamma, f"gamma.{name}") for name in names]


def _threshold(value: object, lowest: float, key: str = "gamma") -> float:
    if value is None:
        raise StudyError(f"{key}: is required, since the study does not fix it.")
    try:
        gamma = parse_number(value)
    except ValueError as error:
        raise StudyError(f"{key}: {error}") from None
    if not (lowest <= gamma < 1 and gamma > 0):
        floor = f"at least {lowest:g}" if lowest else "above 0"
        raise StudyError(f"{key}: must be {floor} and below 1, not {value}.")
    return gamma
