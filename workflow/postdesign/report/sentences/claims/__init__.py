"""The words that differ between a study with one claim, several treated arms and several endpoints.

A claim is a hypothesis that the trial may declare true. Each treated arm, or each endpoint, makes
one. `wording_of` asks which kind of study this is, so that the rest of the report need not:

    wording = wording_of(summary)
    f"The hypothesis to be shown{wording.models.for_each_arm} is H1"

Each module here covers one topic. Its first class has the words for a study with one unnamed claim,
and the subclasses override what differs. A phrase or a sentence that does not apply is an empty
string, and rows that do not apply are an empty list.
"""

from dataclasses import dataclass

from postdesign.records import (
    Analysed,
    AnySummary,
    Description,
    Evaluated,
    NamedClaims,
    WidthOnlyEvaluated,
)
from postdesign.report.sentences.claims import adaptive, discoveries
from postdesign.report.sentences.claims import endpoints_in_arms as in_arms
from postdesign.report.sentences.claims.decisions import DecisionsByClaim, DecisionWords
from postdesign.report.sentences.claims.intervals import IntervalsOfClaims, IntervalWords
from postdesign.report.sentences.claims.models import (
    ModelOfArms,
    ModelOfClaims,
    ModelOfUnequalArms,
    ModelsOfEndpoints,
    ModelWords,
)
from postdesign.report.sentences.claims.results import (
    ResultsOfArms,
    ResultsOfEndpoints,
    ResultWords,
)
from postdesign.report.sentences.claims.rules import RuleOfArms, RulesOfEndpoints, RuleWords
from postdesign.report.sentences.claims.success import (
    SuccessOfArms,
    SuccessOfEndpoints,
    SuccessWords,
)
from postdesign.report.sentences.claims.thresholds import (
    FamilywiseThreshold,
    SeparateThresholds,
    ThresholdOfBestArm,
    ThresholdWords,
)
from postdesign.report.sentences.claims.truths import TruthsOfArms, TruthsOfEndpoints, TruthWords


@dataclass(frozen=True)
class Wording:
    """The words for one study, by topic.

    Attributes
    ----------
    models
        Which arms and outcomes the trial has, and how each model is introduced.
    rules
        The rule by which a claim succeeds.
    success
        What the power and the type I error rate count, and when the whole study ends.
    thresholds
        Whether one γ holds the type I error, or each endpoint has a threshold to itself.
    truths
        The true values in the scenarios, in a drift of the control, and along a power curve.
    results
        The rates and the estimates that the design's check found.
    """

    models: ModelWords
    rules: RuleWords
    success: SuccessWords
    thresholds: ThresholdWords
    truths: TruthWords
    results: ResultWords


def wording_of(record: AnySummary | Evaluated | WidthOnlyEvaluated | Description) -> Wording:
    """Return the words that suit a design, an evaluation or the description of a study."""
    if not (claims := record.claims):
        return Wording(
            ModelWords(record.about),
            RuleWords(),
            SuccessWords(),
            ThresholdWords(),
            TruthWords(),
            ResultWords(),
        )
    if claims.adaptation:
        seeks_best = claims.adaptation.best
        return Wording(
            adaptive.ModelOfAdaptiveArms(record.about, claims),
            (adaptive.RuleOfBestArm if seeks_best else RuleOfArms)(claims),
            adaptive.SuccessOfAdaptiveArms(claims),
            ThresholdOfBestArm() if seeks_best else FamilywiseThreshold(),
            (adaptive.TruthsOfBestArm if seeks_best else TruthsOfArms)(claims),
            adaptive.ResultsOfBestArm(claims, record.about)
            if seeks_best
            else ResultsOfArms(claims),
        )
    if claims.share_true:
        return Wording(
            ModelsOfEndpoints(record.about, claims),
            discoveries.RulesOfDiscoveries(claims),
            discoveries.SuccessOfDiscoveries(claims),
            discoveries.DiscoveryThreshold(),
            discoveries.TruthsOfDiscoveries(claims),
            discoveries.ResultsOfDiscoveries(claims),
        )
    if claims.arms:
        return Wording(
            in_arms.ModelsInArms(record.about, claims),
            in_arms.RulesInArms(claims),
            in_arms.SuccessInArms(claims),
            FamilywiseThreshold() if claims.is_familywise else in_arms.ThresholdsInArms(claims),
            in_arms.TruthsInArms(claims),
            ResultsOfEndpoints(claims),
        )
    if not claims.are_endpoints:
        return Wording(
            _model_words(claims)(record.about, claims),
            RuleOfArms(claims),
            SuccessOfArms(claims),
            FamilywiseThreshold(),
            TruthsOfArms(claims),
            ResultsOfArms(claims),
        )
    return Wording(
        ModelsOfEndpoints(record.about, claims),
        RulesOfEndpoints(claims),
        SuccessOfEndpoints(claims),
        FamilywiseThreshold() if claims.is_familywise else SeparateThresholds(claims),
        TruthsOfEndpoints(claims),
        ResultsOfEndpoints(claims),
    )


def _model_words(claims: NamedClaims) -> type[ModelOfArms | ModelOfClaims]:
    """Return the class of the words for claims that share one kind of model."""
    if not claims.are_arms:
        return ModelOfClaims
    return ModelOfUnequalArms if claims.each[0].allocation else ModelOfArms


def interval_words_of(study: Description) -> IntervalWords:
    """Return the words for the credible intervals that `targets.width` is about."""
    return IntervalsOfClaims() if study.claims and len(study.claims.each) > 1 else IntervalWords()


def decision_words_of(result: Analysed) -> DecisionWords:
    """Return the words that suit the analysis of a real trial, whose record is of another kind."""
    return (
        DecisionsByClaim(result.power_for, result.claims) if result.power_for else DecisionWords()
    )
