"""What is computed about a design once it is chosen. Each output has a module in this folder.

The design in one process, the workflow's jobs, the digests that say what is outdated, the files of
a result and the tables of `postdesign.Design` all follow from `OUTPUTS`. A new output is a module,
an entry here, and a rule in `workflow/rules/assess.smk`.
"""

from postdesign.outputs.output import ALWAYS, Condition, Output, Plot, Setting, Work

_HAS_LOOKS = Condition.of_test(
    lambda problem: problem.schedule.interim > 0,
    lambda summary: summary.has_looks,
)
_IS_OPTIMISED = Condition.of_test(
    lambda problem: bool(problem.settings.optimise or problem.study.optimised),
    lambda summary: summary.optimised is not None,
)
_ADAPTS_ALLOCATION = Condition.of_test(
    lambda problem: bool(problem.settings.looks and problem.settings.looks.allocation),
    lambda summary: summary.fixed_allocation is not None,
)
_HAS_HISTORY = Condition(
    lambda problem: any(claim.histories for claim in problem.claims),
    lambda summary: any(prior.history for prior in summary.priors.values()),
)
_CONTROL_HAS_HISTORY = Condition.of_test(
    lambda problem: any(claim.controls_history for claim in problem.claims),
    lambda summary: any(prior.drift for prior in summary.priors.values()),
)
_FIXES_N_AND_POWER = Condition.of_test(
    lambda problem: bool(problem.settings.targets.n and problem.settings.targets.power),
    lambda summary: bool(summary.targets.n and summary.targets.power),
)
_HAS_SENSITIVITY = Condition.of_test(
    lambda problem: problem.study.has_sensitivity,
    lambda summary: summary.sensitivity is not None,
)
_IS_APPROXIMATE = Condition.of_test(
    lambda problem: any(claim.is_approximate for claim in problem.claims),
    lambda summary: summary.posterior_check is not None,
)
_IS_SURVIVAL = Condition.of_test(
    lambda problem: problem.settings.model.family == "survival",
    lambda summary: summary.course is not None,
)
_IS_ORDINAL = Condition.of_test(
    lambda problem: problem.settings.model.family == "ordinal",
    lambda summary: bool(summary.levels),
)
_HAS_CLUSTERS = Condition.of_test(
    lambda problem: problem.settings.model.clusters is not None,
    lambda summary: summary.clustering is not None,
)
_HAS_METRIC = Condition(
    lambda problem: any(claim.model.spec.family == "metric" for claim in problem.claims),
    lambda summary: summary.metrics is not None,
)
_HAS_WIDTH = Condition(
    lambda problem: problem.settings.targets.width is not None,
    lambda summary: summary.width is not None,
)
_TESTS_WITH_HISTORY = Condition.of_test(_HAS_HISTORY.in_study, _HAS_HISTORY.in_summary)

LINES = Output(
    name="lines",
    rule="lines",
    file="lines.parquet",
    module="lines",
    about="The paper's lines, with one for each scenario and replicate.",
    work=Work.READS_TRIALS,
    applies=ALWAYS,
    attribute="lines",
)
BOOTSTRAP = Output(
    name="bootstrap",
    rule="bootstrap",
    file="bootstrap.parquet",
    module="bootstrap",
    about="The n and γ of each bootstrap resample.",
    work=Work.READS_TRIALS,
    settings=(Setting.BOOTSTRAP,),
    is_summarised=True,
    attribute="bootstrap",
)
CONTOURS = Output(
    name="contours",
    rule="contours",
    file="contours.parquet",
    module="contours",
    about="The power and the type I error over a grid of n and γ.",
    work=Work.READS_TRIALS,
    attribute="contours",
    plots=(Plot("contours", "design"), Plot("power", "design")),
)
POWER_CURVE = Output(
    name="power_curve",
    rule="power_curve",
    file="power_curve.parquet",
    module="what_if.power_curve",
    about="The power against the true effect.",
    work=Work.SIMULATES_MANY,
    settings=(Setting.PACE,),
    attribute="power_curve",
    plots=(Plot("power_curve", "what_if"),),
)
CONFIRMATION = Output(
    name="confirmation",
    rule="confirm",
    file="confirmation.parquet",
    module="confirm",
    about="The chances of success over a range of γ, as the search expected and as confirmed.",
    work=Work.READS_TRIALS,
    settings=(Setting.ALL_SCENARIOS, Setting.PACE),
    is_summarised=True,
    attribute="agreement",
    plots=(
        Plot("agreement", "design"),
        Plot("boundaries", "looks", reads_output=False, applies=_HAS_LOOKS),
        Plot("stopping", "looks", reads_output=False, applies=_HAS_LOOKS),
        Plot("trade", "best_looks", reads_output=False, applies=_IS_OPTIMISED),
    ),
)
DESCRIPTION = Output(
    name="description",
    rule="describe",
    file="priors.parquet",
    module="describe",
    about="The analysis priors and the design priors, as curves.",
    work=Work.LIGHT,
    settings=(Setting.ALL_SCENARIOS, Setting.HISTORIES, Setting.WORDING),
    applies=ALWAYS,
    attribute="priors",
    plots=(
        Plot("analysis_prior", "design", reads_summary=False, applies=ALWAYS),
        Plot("design_priors", "design", reads_summary=False, applies=ALWAYS),
    ),
)
COURSE = Output(
    name="course",
    rule="course",
    file="course.parquet",
    module="course",
    about="The assumed survival curves, and the expected enrolment and events over time.",
    work=Work.LIGHT,
    settings=(Setting.ALL_SCENARIOS,),
    applies=_IS_SURVIVAL,
    is_summarised=True,
    plots=(
        Plot("survival", "survival", applies=_IS_SURVIVAL),
        Plot("enrolment", "survival", applies=_IS_SURVIVAL),
    ),
)
LEVELS = Output(
    name="levels",
    rule="levels",
    file="levels.parquet",
    module="levels",
    about="The assumed distribution of an ordinal outcome, in each arm of each scenario.",
    work=Work.LIGHT,
    settings=(Setting.ALL_SCENARIOS,),
    applies=_IS_ORDINAL,
    is_summarised=True,
    plots=(Plot("levels", "levels", applies=_IS_ORDINAL),),
)
DRIFT = Output(
    name="drift",
    rule="drift",
    file="drift.parquet",
    module="what_if.drift",
    about="The type I error and the power as the true control drifts from its history.",
    work=Work.SIMULATES_FEW,
    settings=(Setting.HISTORIES,),
    applies=_CONTROL_HAS_HISTORY,
    is_summarised=True,
    plots=(
        Plot("history", "history", reads_output=False, applies=_HAS_HISTORY),
        Plot("drift", "history", reads_output=False, applies=_TESTS_WITH_HISTORY),
    ),
)
ICC_CURVE = Output(
    name="icc_curve",
    rule="icc_curve",
    file="icc_curve.parquet",
    module="what_if.icc_curve",
    about="The power and the type I error of a cluster trial against the true ICC.",
    work=Work.SIMULATES_FEW,
    applies=_HAS_CLUSTERS,
    is_summarised=True,
    plots=(Plot("icc_curve", "clusters", reads_output=False, applies=_HAS_CLUSTERS),),
)
METRICS = Output(
    name="metrics",
    rule="metrics",
    file="metrics.parquet",
    module="what_if.metrics",
    about="The n that each bootstrap resample of the past units would need.",
    work=Work.SIMULATES_FEW,
    applies=_HAS_METRIC,
    is_summarised=True,
)
WIDTH = Output(
    name="width",
    rule="width",
    file="width.parquet",
    module="width",
    about="The width of the credible interval at some sizes around n.",
    work=Work.SIMULATES_FEW,
    settings=(Setting.ALL_SCENARIOS,),
    applies=_HAS_WIDTH,
    is_summarised=True,
    attribute="widths",
    plots=(Plot("width", "width", applies=_HAS_WIDTH),),
)
ALLOCATION = Output(
    name="allocation",
    rule="allocation",
    file="allocation.parquet",
    module="what_if.allocation",
    about="The type I error of an adaptive and of a fixed allocation, if outcomes drift over time.",
    work=Work.SIMULATES_MANY,
    applies=_ADAPTS_ALLOCATION,
    is_summarised=True,
)
DETECTABLE = Output(
    name="detectable",
    rule="detectable",
    file="detectable.parquet",
    module="what_if.detectable",
    about="The power at each effect that was tried in the search for the smallest detectable one.",
    work=Work.SIMULATES_MANY,
    needs=(BOOTSTRAP,),
    applies=_FIXES_N_AND_POWER,
    is_summarised=True,
)
OTHER_NULLS = Output(
    name="other_nulls",
    rule="other_nulls",
    file="other_nulls.parquet",
    module="what_if.other_nulls",
    about="The type I error in nulls that the study does not list.",
    work=Work.SIMULATES_FEW,
    is_summarised=True,
    attribute="other_nulls",
)
CONTROL_RANGE = Output(
    name="control_range",
    rule="control_range",
    file="control_range.parquet",
    module="what_if.control_range",
    about="The type I error over a range of true values of the control.",
    work=Work.SIMULATES_MANY,
    attribute="control_range",
)
EXAMPLE_TRIALS = Output(
    name="example_trials",
    rule="example_trials",
    file="example_trials.parquet",
    module="example_trials",
    about="A few simulated trials, with what each of their analyses found and decided.",
    work=Work.READS_TRIALS,
    settings=(Setting.ALL_SCENARIOS,),
    attribute="example_trials",
)
SENSITIVITY = Output(
    name="sensitivity",
    rule="sensitivity",
    file="sensitivity.parquet",
    module="what_if.sensitivity",
    about="The type I error and the power under other truths and other analysis priors.",
    work=Work.SIMULATES_MANY,
    needs=(CONFIRMATION,),
    settings=(Setting.SENSITIVITY, Setting.HISTORIES),
    applies=_HAS_SENSITIVITY,
    is_summarised=True,
    plots=(Plot("sensitivity", "what_if", reads_output=False, applies=_HAS_SENSITIVITY),),
)
POSTERIOR_CHECK = Output(
    name="posterior_check",
    rule="posterior_check",
    file="posterior_check.parquet",
    module="posterior_check",
    about="An approximate posterior beside a slower one. It is empty for an exact posterior.",
    work=Work.SIMULATES_FEW,
    applies=_IS_APPROXIMATE,
    is_summarised=True,
    attribute="posterior_check",
)

# Each output stands after those that it needs.
OUTPUTS = (
    LINES,
    BOOTSTRAP,
    CONTOURS,
    POWER_CURVE,
    CONFIRMATION,
    DESCRIPTION,
    COURSE,
    LEVELS,
    DRIFT,
    ICC_CURVE,
    METRICS,
    WIDTH,
    ALLOCATION,
    DETECTABLE,
    OTHER_NULLS,
    CONTROL_RANGE,
    EXAMPLE_TRIALS,
    SENSITIVITY,
    POSTERIOR_CHECK,
)
BY_RULE = {output.rule: output for output in OUTPUTS}
BY_FILE = {output.file: output for output in OUTPUTS}
PLOTS = {plot.name: plot for output in OUTPUTS for plot in output.plots}
