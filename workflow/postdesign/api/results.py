"""What the public functions return. Every attribute is a plain number, text, list or dict."""

import copy
from dataclasses import InitVar, dataclass, field
from typing import TYPE_CHECKING, Any

from postdesign.outputs import OUTPUTS
from postdesign.outputs.output import Output
from postdesign.pipeline.finished import Computed, Stored
from postdesign.records import Analysed, Evaluated, Record, Summary, WidthOnlyEvaluated, summary_of
from postdesign.report.analysis import analysis_in_words
from postdesign.report.notebook import design_in_html, drift_rows
from postdesign.report.terminal import printable
from postdesign.report.words import design_in_words, evaluation_in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Design:
    """A sample size and a decision threshold, with the evidence for them.

    `design` and `load` return one. Printing it gives the same summary as `postdesign run`.

    Attributes
    ----------
    n : int
        The size of the control arm, or of the only arm. If clusters are randomised, it counts those
        of the control arm, or of one sequence of a stepped wedge.
    gamma : float or None
        The posterior probability of H1 at or above which the final analysis declares success. With
        `targets.expected_loss` there is no such probability, and this is 0.5 as a placeholder.
        It is None if the study is sized by `targets.width` alone, and so tests nothing.
    arms : dict
        The number of subjects in each arm, by its name. It is an expected number if the sizes of
        clusters vary, and the arms of a stepped wedge are its two conditions.
    total : int
        The number of subjects in all arms.
    clusters : int or None
        The number of clusters in all, if they are randomised.
    anchors : list of int
        The sizes at which the search simulated trials, in the order in which it tried them.
    interval : dict
        Bootstrap intervals for `n` and `gamma`, which show the error of the simulation.
    confirmation : dict
        The `power` and the `type1` error in fresh trials at the design, with their 95% intervals,
        and whether those trials `confirmed` it. With no test, `power` is the chance that the
        interval is within `targets.width`, and `type1` is None.
    warnings : list of str
        Reasons to look again at the design or its study. Read them before using it.
    contours, power_curve, bootstrap, lines, agreement, other_nulls, posterior_check, priors,
    control_range, example_trials, widths
        The tables of the result, as DataFrames. A computed design makes each when it is first
        asked for, which can take as long as the design did.

    Examples
    --------
    >>> chosen = postdesign.design("my.yaml")
    >>> chosen.arms
    {'control': 69, 'treatment': 69}
    >>> list(chosen.contours.columns)
    ['n', 'gamma', 'power', 'type1']
    """

    n: int
    gamma: float | None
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
    def clusters(self) -> int | None:
        """The number of clusters in all, or None if subjects are randomised one by one."""
        return self._summary.get("clusters")

    @property
    def _result(self) -> Stored | Computed:
        return vars(self)["_source"]

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> "DataFrame":
            """Stand for the outputs' tables, which are added to this class below."""

    @property
    def scenarios(self) -> "DataFrame":
        """A row for each scenario, with its chance of success and the check's other findings."""
        return data_frame(self.to_dict()["scenarios"])

    @property
    def sensitivity(self) -> "DataFrame":
        """The type I error and the power under the study's other assumptions, if it lists any."""
        summary = self._result.summary
        analysis = summary.sensitivity if isinstance(summary, Summary) else None
        rows = [dict(row) for row in analysis.rows] if analysis else []
        return data_frame(rows, ["prior", "parameter", "value", "type1", "power"])

    @property
    def drift(self) -> "DataFrame":
        """The type I error and the power by the true control, if its prior has a history."""
        return data_frame(drift_rows(self._result.summary), ["prior", "control", "type1", "power"])

    @property
    def looks(self) -> list[dict[str, Any]]:
        """The size and the thresholds of every analysis, the final one included."""
        return copy.deepcopy(self._summary.get("looks", []))

    @property
    def detectable(self) -> float | None:
        """The smallest effect that has the target power, if the study fixes both that and n."""
        return self._summary.get("detectable")

    @property
    def width(self) -> dict[str, Any] | None:
        """The widths of the credible interval in each scenario, with `targets.width`."""
        return copy.deepcopy(self._summary.get("width"))

    def plot(self, name: str = "contours") -> "Figure":
        """Draw one of the report's figures.

        Parameters
        ----------
        name : str
            The name of the figure's file, such as `contours`, `power_curve` or `boundaries`. The
            error for a wrong name lists the figures that this design has.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> postdesign.design("my.yaml").plot("power").savefig("power.png")
        """
        from postdesign.report.figures.catalogue import draw

        return draw(name, self._result)

    def to_dict(self) -> dict[str, Any]:
        """Return the whole design, with the keys of `summary.json`."""
        return copy.deepcopy(self._summary)

    def _repr_html_(self) -> str:
        return design_in_html(summary_of(self._summary))

    def __str__(self) -> str:
        return printable(design_in_words(summary_of(self._summary)))


def _table_property(output: Output) -> property:
    """Return the property that gives an output's table, which is empty if it does not apply."""

    def table(design: Design) -> "DataFrame":
        result = design._result
        applies = output.applies.in_summary(result.summary)
        return data_frame(result.table(output.file) if applies else [])

    return property(table, doc=output.about)


for _output in OUTPUTS:
    if _output.attribute:
        setattr(Design, _output.attribute, _table_property(_output))


@dataclass(frozen=True)
class Evaluation:
    """The power and the type I error of a trial with a given n and γ, as `evaluate` found them.

    If the study is sized by `targets.width` alone, `power` is the chance that the interval is
    within that width. `gamma`, `type1` and `type1_interval` are then None.

    Attributes
    ----------
    n : int
        The size of the control arm, or of the only arm. If clusters are randomised, it counts those
        of the control arm, or of one sequence of a stepped wedge.
    gamma : float
        The threshold of the final analysis.
    replicates : int
        The number of trials that were simulated in each scenario.
    power : float
        The share of successes under `h1`.
    type1 : float
        The share of successes under the null that has the most.
    power_interval, type1_interval : list of float
        The 95% Clopper-Pearson intervals of those shares.
    scenarios : list of dict
        The chance of success and the expected size in each scenario of the study.
    warnings : list of str
        Reasons to doubt these figures, such as posteriors that failed.

    Examples
    --------
    >>> rates = postdesign.evaluate("my.yaml", n=50, replicates=20_000)
    >>> [scenario["name"] for scenario in rates.scenarios]
    ['h0', 'h1', 'higher controls']
    """

    n: int
    gamma: float | None
    replicates: int
    power: float
    type1: float | None
    power_interval: list[float]
    type1_interval: list[float] | None
    scenarios: list[dict[str, Any]]
    warnings: list[str]
    _summary: dict[str, Any] = field(repr=False)

    @property
    def looks(self) -> list[dict[str, Any]]:
        """The size and the thresholds of every analysis, the final one included."""
        return copy.deepcopy(self._summary.get("looks", []))

    def to_dict(self) -> dict[str, Any]:
        """Return the whole evaluation, as `postdesign evaluate --json` prints it."""
        return copy.deepcopy(self._summary)

    def __str__(self) -> str:
        kind = WidthOnlyEvaluated if self.gamma is None else Evaluated
        return printable(evaluation_in_words(kind(**self._summary)))


@dataclass(frozen=True)
class Analysis:
    """The posterior probability, the decision and the estimate for a real trial.

    With several arms or endpoints, `probability`, `estimate` and `interval` are dicts by name.

    Attributes
    ----------
    decision : str
        `success`, `failure`, `futility`, `continue`, `stop_enrolling` or `inconclusive`, for the
        trial as a whole. It is `estimated` if the study tests nothing.
    probability : float or dict
        The posterior probability of H1, or None if the study tests nothing.
    estimate : float or dict
        The posterior median of the estimand, on the scale of the study's hypothesis.
    interval : list of float, or dict
        The central 95% credible interval of the estimand.
    look : int
        The analysis that the data were taken to be, counted from 1.
    missing : int
        The number of rows that lack an outcome.
    claims : list of dict
        The decision and the figures of each claim, with the rule that was applied to it.
    warnings : list of str
        Ways in which the data depart from the design or from the model.
    tipping : float, None or dict
        For a prior with a vague part, the weight of its informative part at which the decision
        changes. It is None if no weight changes it, or if there is no such prior.
    other_priors : list of dict
        The `decision`, `probability`, `estimate` and `interval` under each `prior` that the study
        lists in `sensitivity`.

    Examples
    --------
    >>> import pandas as pd
    >>> data = pd.DataFrame({"arm": ["control", "treatment"] * 2, "y": [14, 31, 25, 19]})
    >>> result = postdesign.analyse("my.yaml", data)
    >>> result.decision, result.look, result.missing
    ('failure', 1, 0)
    """

    decision: str
    probability: Any
    estimate: Any
    interval: Any
    look: int
    missing: int
    claims: list[dict[str, Any]]
    warnings: list[str]
    tipping: Any
    other_priors: list[dict[str, Any]]
    _summary: dict[str, Any] = field(repr=False)

    @property
    def allocation(self) -> dict[str, float] | None:
        """Each arm's chance of getting the next subjects, if that adapts and the trial goes on."""
        return copy.deepcopy(self._summary.get("allocation"))

    @property
    def expected_loss(self) -> dict[str, float] | None:
        """The expected loss of choosing each arm, if the study has `targets.expected_loss`."""
        return copy.deepcopy(self._summary.get("expected_loss"))

    def to_dict(self) -> dict[str, Any]:
        """Return the whole analysis, as `postdesign analyse --json` prints it."""
        return copy.deepcopy(self._summary)

    def __str__(self) -> str:
        return printable(analysis_in_words(Analysed(**self._summary)))


@dataclass(frozen=True)
class StudyCheck:
    """What `check` says of a valid study. Printing it gives the study back in words.

    Attributes
    ----------
    n : int
        A first guess at the size of the control arm, or the size that the study fixes. The guess
        comes from a short pilot or from a formula, and is not a design.
    total : int
        The number of subjects in all arms, at that n.
    seconds : float
        A forecast of the time that the design will take on one core.
    warnings : list of str
        Things in the study that are valid, but may not be meant.

    Examples
    --------
    >>> checked = postdesign.check("my.yaml")
    >>> str(checked).splitlines()[0]
    'Symptom score, borrowing historical controls: the study is valid'
    """

    n: int
    total: int
    seconds: float
    warnings: list[str]
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return printable(self._text)


def data_frame(content: Any, columns: list[str] | None = None) -> "DataFrame":
    """Return rows or columns as a DataFrame. pandas is slow to load, so it is imported here."""
    from pandas import DataFrame

    return DataFrame(content, columns=columns)


def published(kind: Any, record: Record, *private: Any) -> Any:
    """Return a record as an instance of a public class, whose attributes are the JSON's values."""
    content = record.to_dict()
    names = (name for name in kind.__dataclass_fields__ if not name.startswith("_"))
    return kind(*(content[name] for name in names), record.to_dict(), *private)
