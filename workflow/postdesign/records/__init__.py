"""The immutable records in which the stages hand their results to the report and the API.

`to_dict` gives a record's JSON, in which the names of the fields are the keys. results/README.md
describes those keys for users. Each module here has the records of one topic, and other code
imports them all from this one. Four terms recur in them:

n
    The size of the control arm, or of the only arm. If clusters are randomised, it counts those of
    the control arm, or of one sequence of a stepped wedge.
γ (gamma)
    The threshold for success: a trial succeeds if P(H1 | data) ≥ γ. If a study decides by the
    expected loss, γ is no probability. It is 0.5, and `StatedHypothesis.limit_at` gives its
    meaning.
claim
    A hypothesis that the trial may declare true. There is one for each treated arm or endpoint.
check
    A simulation of the chosen design on fresh trials, which played no part in choosing it.
"""

from postdesign.records.analysis import (
    Analysed,
    AnalysedClaim,
    Audit,
    PosteriorCurve,
    SeenAtVisit,
    TippingPoint,
    UnderOtherPrior,
    WeightedPosterior,
)
from postdesign.records.base import FDR, TYPE1, Ends, Items, Record, Verdict
from postdesign.records.description import (
    Description,
    Forecast,
    Measure,
    PlainTerms,
    PlainTruth,
    StatedScenario,
)
from postdesign.records.examples import ExampleStep, ExampleTrial
from postdesign.records.outcomes import (
    AverageRatio,
    Metrics,
    PastFile,
    StatedMetric,
    SurvivalCourse,
)
from postdesign.records.priors import ArmPrior, Borrowing, Coefficient, Drift, EarlierArmEstimate
from postdesign.records.rates import (
    Attempt,
    Check,
    Diagnostics,
    Estimates,
    Rate,
    Rates,
    ScenarioRate,
    Screening,
    Verdicts,
)
from postdesign.records.rules import (
    Adaptation,
    Boundary,
    ByLook,
    Look,
    Monitored,
    NamedClaim,
    NamedClaims,
    Stopping,
    claim_in_arm,
)
from postdesign.records.searching import Abandoned, Intervals, Optimised, PosteriorCheck, TradeOff
from postdesign.records.sizes import ArmSizes, Clustering, Enrolled, Enrolment, Point, RatedPoint
from postdesign.records.stated import AboutStudy, Criterion, StatedHypothesis, StatedTargets
from postdesign.records.summary import (
    AnySummary,
    Completers,
    Confirmed,
    Evaluated,
    FixedDesign,
    Summary,
    summary_of,
)
from postdesign.records.what_if import (
    AgainstFixed,
    ControlRange,
    ControlRate,
    DetectableEffect,
    Detection,
    DriftOverTime,
    IccCurve,
    IccRates,
    PowerCurve,
    Sensitivity,
    Variant,
    VariedEffect,
)
from postdesign.records.width import (
    ScenarioWidth,
    WidthAttempt,
    WidthCheck,
    WidthDesign,
    WidthIntervals,
    WidthOnlyEvaluated,
    WidthOnlySummary,
    Widths,
)

__all__ = [
    "FDR",
    "TYPE1",
    "Abandoned",
    "AboutStudy",
    "Adaptation",
    "AgainstFixed",
    "Analysed",
    "AnalysedClaim",
    "AnySummary",
    "ArmPrior",
    "ArmSizes",
    "Attempt",
    "Audit",
    "AverageRatio",
    "Borrowing",
    "Boundary",
    "ByLook",
    "Check",
    "Clustering",
    "Coefficient",
    "Completers",
    "Confirmed",
    "ControlRange",
    "ControlRate",
    "Criterion",
    "Description",
    "DetectableEffect",
    "Detection",
    "Diagnostics",
    "Drift",
    "DriftOverTime",
    "EarlierArmEstimate",
    "Ends",
    "Enrolled",
    "Enrolment",
    "Estimates",
    "Evaluated",
    "ExampleStep",
    "ExampleTrial",
    "FixedDesign",
    "Forecast",
    "IccCurve",
    "IccRates",
    "Intervals",
    "Items",
    "Look",
    "Measure",
    "Metrics",
    "Monitored",
    "NamedClaim",
    "NamedClaims",
    "Optimised",
    "PastFile",
    "PlainTerms",
    "PlainTruth",
    "Point",
    "PosteriorCheck",
    "PosteriorCurve",
    "PowerCurve",
    "Rate",
    "RatedPoint",
    "Rates",
    "Record",
    "ScenarioRate",
    "ScenarioWidth",
    "Screening",
    "SeenAtVisit",
    "Sensitivity",
    "StatedHypothesis",
    "StatedMetric",
    "StatedScenario",
    "StatedTargets",
    "Stopping",
    "Summary",
    "SurvivalCourse",
    "TippingPoint",
    "TradeOff",
    "UnderOtherPrior",
    "Variant",
    "VariedEffect",
    "Verdict",
    "Verdicts",
    "WeightedPosterior",
    "WidthAttempt",
    "WidthCheck",
    "WidthDesign",
    "WidthIntervals",
    "WidthOnlyEvaluated",
    "WidthOnlySummary",
    "Widths",
    "claim_in_arm",
    "summary_of",
]
