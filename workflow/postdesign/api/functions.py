"""The public functions: check a study, design it, evaluate, sweep, load and analyse."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postdesign.api.results import Analysis, Design, Evaluation, StudyCheck, data_frame, published
from postdesign.errors import StudyError
from postdesign.outputs import chain
from postdesign.outputs.check import check_study
from postdesign.outputs.describe import describe
from postdesign.outputs.evaluate import evaluate_design, evaluate_width
from postdesign.pipeline.finished import Computed, Stored
from postdesign.pipeline.sweep.in_process import sweep_in_process
from postdesign.pipeline.sweep.members import members
from postdesign.records import Summary
from postdesign.report.check import study_in_words, study_warnings
from postdesign.search import algorithm
from postdesign.search.forecast import forecast
from postdesign.search.optimise import with_best_rules
from postdesign.store import layout
from postdesign.store.set_aside import set_aside_notices
from postdesign.study.claims.arms import check_names
from postdesign.study.data.recoding import read_recoding
from postdesign.study.data.recognising import is_table_file
from postdesign.study.fields import whole_argument
from postdesign.study.schema import MAX_REPLICATES
from postdesign.study.source import Source
from postdesign.study.study import Study, StudyInput, read_study
from postdesign.study.values import parse_number
from postdesign.trial.problem import Problem
from postdesign.trial.screening.cheap import check_screen
from postdesign.trial.simulator import Simulator
from postdesign.trial.try_out import try_out

if TYPE_CHECKING:
    from pandas import DataFrame

_DRAWS_OF_ONE_TRIAL = 10_000  # the fewest draws, if a real trial's posterior is sampled


def check(study: StudyInput) -> StudyCheck:
    """Validate a study, say it back in words, and forecast its n and its cost.

    This is `postdesign check`. The forecast comes from a pilot of a few seconds, whose length
    depends on the machine, so it can differ from one call to the next.

    Parameters
    ----------
    study : str, path or dict
        The path of a study file, or a dict with the same keys.

    Returns
    -------
    StudyCheck
        The forecast, and any warnings.

    Raises
    ------
    StudyError
        If the study is not valid, or can have no design. Its `key` and `line` give the place.

    Examples
    --------
    >>> postdesign.check("my.yaml").warnings
    []
    """
    problem = Problem(read_study(study))
    check_study(problem)
    description, guess = describe(problem), forecast(problem)
    warnings, text = study_warnings(description, guess), study_in_words(description, guess)
    return StudyCheck(guess.n, guess.total, guess.seconds, warnings, text)


def design(study: StudyInput, *, cores: int | None = None, progress: bool = True) -> Design:
    """Find the smallest n, and its threshold γ, that meet a study's targets.

    This gives the same numbers as `postdesign run`, but writes nothing.

    Parameters
    ----------
    study : str, path or dict
        The path of a study file, or a dict with the same keys.
    cores : int, optional
        The number of threads to simulate in; all cores by default. No result depends on it.
    progress : bool
        Whether long simulations show a bar on standard error.

    Returns
    -------
    Design
        The size, the threshold, and the check of both on fresh trials.

    Raises
    ------
    StudyError
        If the study is not valid, or no design meets its targets.
    PostdesignError
        If too many posteriors fail, or a custom model raises an exception.

    Examples
    --------
    With a known σ of 1 and vague priors, this is a one-sided z-test, for which the textbook's
    formula gives n = 49.5 in each arm.

    >>> study = {
    ...     "model": {"family": "means", "sigma": 1},
    ...     "prior": {"control": "normal(0, 100)", "treatment": "normal(0, 100)"},
    ...     "hypothesis": {"lower": 0},
    ...     "truth": {
    ...         "shared": {"control": 0},
    ...         "h0": {"difference": 0},
    ...         "h1": {"difference": 0.5},
    ...     },
    ...     "targets": {"alpha": 0.05, "power": 0.8},
    ... }
    >>> chosen = postdesign.design(study)
    >>> chosen.n, round(chosen.gamma, 2)
    (50, 0.95)
    """
    problem = Problem(read_study(study))
    check_study(problem)
    problem = with_best_rules(problem)
    simulator = _simulator(problem, cores, progress)
    plan = algorithm.choose(problem, simulator)
    summary = chain.assess(problem, plan, simulator)
    return published(Design, summary, Computed(summary, plan, simulator))


def evaluate(
    study: StudyInput,
    *,
    n: int | None = None,
    gamma: float | Mapping[str, float] | None = None,
    replicates: int | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Evaluation:
    """Simulate the power and the type I error of a trial with a given n and γ.

    Parameters
    ----------
    study : str, path or dict
        The path of a study file, or a dict with the same keys.
    n : int, optional
        The size of the control arm. It may be left out if the study fixes it.
    gamma : float or dict, optional
        The threshold of the final analysis. It may be left out if the study fixes it. Where each
        endpoint has a threshold of its own, a dict may give them by name.
    replicates : int, optional
        The number of trials to simulate in each scenario; by default, as many as confirm a design.
    cores : int, optional
        The number of threads to simulate in; all cores by default. No result depends on it.
    progress : bool
        Whether long simulations show a bar on standard error.

    Returns
    -------
    Evaluation
        The chance of success in each scenario, with its simulation error.

    Examples
    --------
    >>> rates = postdesign.evaluate("my.yaml", n=69, gamma=0.975)
    >>> round(rates.power, 2), round(rates.type1, 2)
    (0.8, 0.02)
    """
    problem = Problem(read_study(study))
    problem.layout.check_scenarios()
    check_screen(problem)
    problem = with_best_rules(problem)
    if n is None and (n := problem.given_n) is None:
        raise StudyError("n: is required, since the study does not fix it.")
    n = whole_argument("n", n, problem.conduct.smallest_final_n, problem.sizes.largest)
    problem.conduct.check(n)
    if replicates is None:
        budget = problem.budget
        replicates = (
            budget.confirmation_replicates if problem.has_test else budget.width_check_replicates
        )
    replicates = whole_argument("replicates", replicates, 1, MAX_REPLICATES)
    if not problem.has_test:
        if gamma is not None:
            raise StudyError("gamma: has no meaning, since the study tests nothing. Add alpha.")
        try_out(problem, n)
        simulator = _simulator(problem, cores, progress)
        return published(Evaluation, evaluate_width(problem, simulator, n, replicates))
    if gamma is not None and problem.layout.reference.loss_limit:
        raise StudyError("gamma: has no meaning, since the study decides by targets.expected_loss.")
    if isinstance(gamma, Mapping):
        problem = problem.with_thresholds(_by_endpoint(problem, gamma))
        gamma = problem.conduct.chosen_thresholds[problem.layout.reference.index]
    gamma = _threshold(problem.targets.gamma if gamma is None else gamma, problem.lowest_gamma)
    try_out(problem, n)
    simulator = _simulator(problem, cores, progress)
    return published(Evaluation, evaluate_design(problem, simulator, n, gamma, replicates))


def sweep(
    study: StudyInput,
    values: Mapping[str, Iterable[Any]],
    *,
    cores: int | None = None,
    progress: bool = True,
) -> "DataFrame":
    """Design a study for each combination of several values of its keys.

    The combinations share simulated trials where they can, so this is quicker than designing each.

    Parameters
    ----------
    study : str, path or dict
        The path of a study file, or a dict with the same keys.
    values : dict
        For each key to vary, written with dots as in `targets.power`, the list of its values.
    cores : int, optional
        The number of threads to simulate in; all cores by default. No result depends on it.
    progress : bool
        Whether long simulations show a bar on standard error.

    Returns
    -------
    pandas.DataFrame
        A row for each combination, with its values, its `n` and `gamma`, and their check. A
        combination that has no design has the reason in the column `error`.

    Examples
    --------
    >>> table = postdesign.sweep("my.yaml", {"targets.power": [0.8, 0.9]})
    >>> bool(table.n[0] < table.n[1])
    True
    """
    return data_frame(sweep_in_process(members(study, values), _cores(cores), progress=progress))


def load(folder: str | os.PathLike[str]) -> Design:
    """Open the design in a folder of results, which this or any earlier release made.

    Parameters
    ----------
    folder : str or path
        The folder that `postdesign run` wrote for one study, such as `results/my`.

    Returns
    -------
    Design
        The design, whose tables are read from the folder when they are asked for.

    Raises
    ------
    PostdesignError
        If the folder holds no finished design, or a damaged one.

    Examples
    --------
    After `postdesign run my.yaml`:

    >>> postdesign.load("results/my").n
    69
    """
    path = Path(folder) if Path(folder).is_file() else Path(folder, layout.SUMMARY)
    if not path.exists():
        missing = f"{folder} holds no finished design: {layout.SUMMARY} is missing."
        if Path(folder, layout.SWEEP_FILES[0]).exists():
            missing = f"{folder} is a sweep. Its table names the folder of each design."
        raise StudyError(" ".join([missing, *set_aside_notices(Path(folder))]))
    stored = Stored(path)
    return published(Design, stored.summary, stored)


def analyse(
    study: StudyInput | Design,
    data: Any,
    *,
    look: int | str | None = None,
    left: str | Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    values: Mapping[str, Mapping[Any, Any]] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    report: str | os.PathLike[str] | None = None,
) -> Analysis:
    """Decide on a real trial's data, by the posterior and the rule of its design.

    Parameters
    ----------
    study : Design, str, path or dict
        A design, its folder of results, or a study that fixes its threshold or needs none.
    data : str, path or DataFrame
        A file or a table with a row for each subject, or with totals by arm. The family says
        which columns it needs.
    look : int or "final", optional
        The analysis that the data are for, counted from 1. By default it is the planned analysis
        that is nearest to the data in size.
    left : str or list of str, optional
        In a trial that seeks the best arm or adapts its allocation, the arms that left at an
        earlier look.
    columns : dict, optional
        The table's heading for each column that has another, as in `{"arm": "TRTP"}`.
    values : dict, optional
        For a column, what its cells stand for, as in `{"arm": {"Placebo": "control"}}`.
    where : dict, optional
        For a column, the value or values of the rows to keep, as in `{"PARAMCD": "OS"}`.
    sheet : str, optional
        The worksheet to read, if an Excel file has several that could be meant.
    report : str or path, optional
        A folder in which to write the analysis as a page and a Word file, with the posterior's
        plot, the rows that were used and left out, and the checksums of the data and the design.

    Returns
    -------
    Analysis
        The decision, the posterior probability, the estimate, and any warnings.

    Raises
    ------
    StudyError
        If the data cannot be read, or the study fixes no threshold.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> noise = np.random.default_rng(1).normal(0, 8, 138)
    >>> data = pd.DataFrame({"arm": ["control", "treatment"] * 69, "y": [20, 26] * 69 + noise})
    >>> postdesign.analyse(postdesign.design("my.yaml"), data).decision
    'success'
    """
    from postdesign.analysis.trial import analyse_trial  # pandas is slow to load
    from postdesign.study.data.reading import GivenTable

    if isinstance(study, str | os.PathLike) and Path(study).is_dir():
        study = load(study)
    elif isinstance(study, str | os.PathLike) and is_table_file(study):
        raise StudyError(f"{study}: is a table. Give the design first, and then the data.")
    problem, n, gamma = _as_designed(study) if isinstance(study, Design) else _as_fixed(study)
    k = None if look is None else problem.schedule.index_of(look)
    recoding = read_recoding({"columns": columns, "values": values, "where": where, "sheet": sheet})
    table = GivenTable(data, recoding)
    left = [left] if isinstance(left, str) else list(map(str, left or ()))
    result, findings = analyse_trial(problem, table, n, gamma, k, left)
    if report is not None:
        from postdesign.analysis.audit import audit
        from postdesign.pipeline.analysis_report import design_checksums, write_analysis_report

        origin = study._result.folder if isinstance(study, Design) else study
        checksums = design_checksums(problem.study, origin)
        made_from = audit(findings, table, k, n, gamma, checksums, left)
        write_analysis_report(Path(report), result, made_from, describe(problem))
    return published(Analysis, result)


def _as_designed(design: Design) -> tuple[Problem, int | None, float | None]:
    """Return a design's problem with the thresholds that were chosen, and its n and γ."""
    problem = _for_one_trial(design._result.study())
    summary = design._result.summary
    thresholds = summary.own_thresholds if isinstance(summary, Summary) else []
    return problem.with_thresholds(thresholds), design.n, design.gamma


def _as_fixed(study: StudyInput) -> tuple[Problem, int | None, float | None]:
    """Return the problem of a study that was not designed, with any n and the γ that it fixes.

    A StudyError is raised if it fixes no threshold, or has interim analyses and fixes no size.
    """
    problem = _for_one_trial(read_study(study))
    advice = "Run the study, and analyse with its folder of results"
    if problem.settings.optimise:
        raise problem.study.error("optimise", f"leaves the rules open. {advice}.")
    if (gamma := problem.targets.gamma) is None and problem.has_test:
        raise problem.study.error("targets", f"fix no threshold. {advice}; or give gamma.")
    if problem.schedule.interim and not problem.given_n:
        raise problem.study.error(
            "targets", f"fix no size, which the looks need. {advice}; or give n."
        )
    if problem.given_n:
        problem.conduct.check(problem.given_n)
    return problem, problem.given_n, gamma


def _for_one_trial(study: Study) -> Problem:
    """Return a study's problem for analysing one real trial, which can afford more draws."""
    simulation = study.settings.simulation
    with_more_draws = simulation.model_copy(
        update={"draws": max(simulation.draws, _DRAWS_OF_ONE_TRIAL)}
    )
    problem = Problem(study.changed(simulation=with_more_draws))
    problem.layout.check_scenarios()
    return problem


def _simulator(problem: Problem, cores: int | None, progress: bool) -> Simulator:
    """Return a simulator for a problem, after checking the caller's argument `cores`."""
    return Simulator(problem, cores=_cores(cores), progress=progress)


def _cores(cores: int | None) -> int | None:
    """Return the argument `cores` as a checked whole number, or None to use all the cores."""
    return None if cores is None else whole_argument("cores", cores, 1, 10_000)


def _by_endpoint(problem: Problem, given: Mapping[str, float]) -> list[float]:
    """Return the thresholds that a caller gave by name, for each claim in turn."""
    names = [claim.labels.endpoint for claim in problem.claims]
    if problem.study.is_familywise:
        raise StudyError("gamma: must be one number. Only endpoints held alone have their own.")
    check_names(map(str, given), problem.study.endpoints, "an endpoint", (), Source("gamma"))
    if missing := [name for name in names if name not in given]:
        raise StudyError(f"gamma: gives no threshold for '{missing[0]}'. Add it.")
    return [_threshold(given[name], problem.lowest_gamma, f"gamma.{name}") for name in names]


def _threshold(value: object, lowest: float, key: str = "gamma") -> float:
    """Return an argument as a probability threshold, or raise an error that names its `key`."""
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
