"""Digests of the settings and the code that each file of a result depends on.

A file is outdated exactly when its digest changes. A digest that leaves something out lets a stale
result pass for a current one, and one that takes in too much simulates again for nothing.
"""

import json

from postdesign.families.base.abilities import RepeatedVisits, TimeToEvent
from postdesign.families.base.family import Family
from postdesign.families.base.truth import truth_of
from postdesign.families.custom.family import Custom
from postdesign.outputs import OUTPUTS
from postdesign.outputs.output import Setting
from postdesign.pipeline.family_code import family_code
from postdesign.pipeline.model_copy import ModelCopy
from postdesign.store.provenance import code_digest, digest, versions, whole_code_digest
from postdesign.study.scenarios import Scenario
from postdesign.trial.layout.claim import Claim
from postdesign.trial.percentages import percentage_warnings
from postdesign.trial.problem import Problem

# The code that every shard depends on. Each also depends on its own family's: see `family_code`.
_SIMULATING_CODE = (
    *("arrays.py", "study/**/*.py", "families/base/*.py"),
    *(f"trial/{name}.py" for name in ("problem", "runs", "simulate", "answers", "trials", "codec")),
    *("trial/datasets.py", "trial/screened_runs.py"),
    *("trial/layout/**/*.py", "trial/conduct/schedule.py", "store/files.py", "scripts/simulate.py"),
)
_DESIGNING_CODE = (
    *("records/*.py", "verdicts.py", "numerals.py"),
    *(f"{part}/**/*.py" for part in ("numerics", "families", "trial", "search", "outputs")),
    *("store/*.py", "pipeline/*.py", "pipeline/sweep/*.py", "scripts/*.py"),
)
_REPORTING_CODE = ("report/**/*.py", "report/**/*.html", "report/**/*.css", "report/**/*.js")


def copy_of_model(problem: Problem) -> ModelCopy | None:
    """Return the files of a study's custom model, if it has one."""
    models = (claim.model for claim in problem.claims)
    return next((ModelCopy.of(model.code) for model in models if isinstance(model, Custom)), None)


def simulation_digests(problem: Problem) -> dict[str, str]:
    """Return, by scenario, a digest of all that its trials depend on, and of nothing else."""
    file, copy = problem.study.model_file, copy_of_model(problem)
    user_code = [file.code, copy.checksums] if file and copy else None  # but not where it lies
    shared: list[object] = [code_digest(*_SIMULATING_CODE), versions(), user_code]
    shared += (_simulated_by(problem, claim) for claim in problem.claims)

    def truths(scenario: Scenario) -> list[object]:
        own = (_canonical(claim.truth(scenario)) for claim in problem.claims)
        return [*own, problem.layout.dependence(scenario)]

    if (settings := problem.settings).optimise or problem.is_screened:
        # The looks that are chosen, and the trials that a screen fits, follow from the decisions.
        sections = settings.optimise, settings.targets, settings.looks, settings.futility
        shared += [code_digest(*_DESIGNING_CODE), *map(truths, problem.nulls_and_h1)]
        shared += [*map(_canonical, sections), _model_section(problem.model)]
        shared += [[each.probability for each in claim.also] for claim in problem.claims]
        shared += [problem.budget.replicates if settings.optimise else None]
    return {scenario.id: digest(shared, truths(scenario))[:16] for scenario in problem.scenarios}


def _simulated_by(problem: Problem, claim: Claim) -> list[object]:
    """Return the settings that one claim's simulated trials depend on, in every scenario."""
    settings, model = claim.study.settings, claim.model
    has_early_visits = isinstance(model, RepeatedVisits) and problem.schedule.interim > 0
    schedule = problem.schedule
    is_seen_in_part = isinstance(model, TimeToEvent) or has_early_visits or schedule.by_enrolment
    naming = () if isinstance(model, Custom) else ("treatments",)  # a user's code sees the names
    dating = () if is_seen_in_part else ("accrual_rate", "outcome_delay")
    return [
        type(model).__name__,
        code_digest(*family_code(type(model), _SIMULATING_CODE)),
        settings.seed,
        _model_section(model, exclude=("file", "files", *naming, *dating)),
        [_canonical(model.priors), _canonical(model.shares_prior)],
        _canonical(
            settings.simulation, exclude=("replicates", "subgroups", "precision", "shared_sizes")
        ),
        [model.h1.estimand, model.h1.is_stated],
        # When the looks come and what they compute, but not what they decide.
        list(map(str, schedule.fixed_sizes or schedule.fractions(1))),
        [schedule.by_enrolment, schedule.may_stop_enrolling],
        {prefix: each.h1.bounds for prefix, each in claim.models.items()},
        claim.loss_limit is not None,
        _final_events(problem),
        model.derived_settings,
    ]


def _model_section(model: Family, exclude: tuple[str, ...] = ()) -> list[object]:
    """Return the parsed keys of `model`: those that all families share, and this family's own."""
    unparsed = tuple(model.spec.model_extra or ())
    return [_canonical(model.spec, exclude + unparsed), _canonical(model.options)]


def _final_events(problem: Problem) -> object:
    """Return what sets the final number of events: the study's own figure, or else the truth h1."""
    targets = problem.settings.targets
    if targets.events or not problem.schedule.by_events:
        return targets.events and [targets.events, targets.n]
    return _canonical(truth_of(problem.model, problem.alternative))


def output_digests(problem: Problem, scenarios: dict[str, str]) -> dict[str, str]:
    """Return the digest of each group of files in `layout.FILES_BY_DIGEST`.

    A digest includes those of the files that its own are made from, so that an edit reaches every
    file that it should.
    """
    values = _values_of_settings(problem, scenarios)
    digests = {"design": _search_digest(problem, scenarios)}
    for output in OUTPUTS:
        needed = [digests[other.name] for other in output.needs]
        digests[output.name] = digest(
            digests["design"], needed, [values[s] for s in output.settings]
        )
    summarised = [digests[output.name] for output in OUTPUTS if output.is_summarised]
    words = problem.settings.title, _about(problem), percentage_warnings(problem)
    digests["summary"] = digest(summarised, words)
    digests["figures"] = digest(digests, code_digest(*_REPORTING_CODE))
    digests["report"] = digest(scenarios, json.dumps(problem.study.data), whole_code_digest())
    return digests


def _search_digest(problem: Problem, scenarios: dict[str, str]) -> str:
    """Return a digest of all the settings and code that can move n or γ."""
    settings = problem.settings
    return digest(
        code_digest(*_DESIGNING_CODE),
        [(scenarios[scenario.id], scenario.name) for scenario in problem.nulls_and_h1],
        [_canonical(each) for each in (settings.targets, settings.looks, settings.futility)],
        [[each.probability for each in c.also] for c in problem.claims],
        [(claim.labels.name, claim.targets.alpha) for claim in problem.claims],
        _canonical(settings.simulation),
        _canonical(settings.bootstrap) if settings.simulation.precision else None,
        [problem.budget.is_m_open, problem.budget.confirmation_replicates],
        [settings.bootstrap.level, problem.budget.width_check_replicates]
        if settings.targets.width
        else None,
    )


def _values_of_settings(problem: Problem, scenarios: dict[str, str]) -> dict[Setting, object]:
    """Return this study's value of each setting that an output may depend on."""
    study, model = problem.study, problem.settings.model
    return {
        Setting.BOOTSTRAP: _canonical(problem.settings.bootstrap),
        Setting.ALL_SCENARIOS: [scenarios, [scenario.name for scenario in problem.scenarios]],
        Setting.PACE: [_canonical(model.accrual_rate), model.outcome_delay],
        Setting.HISTORIES: [_canonical(claim.histories) for claim in problem.claims],
        Setting.SENSITIVITY: json.dumps(study.data.get("sensitivity")),
        Setting.WORDING: [
            study.title,
            _about(problem),
            _model_section(problem.model),
            percentage_warnings(problem),
        ],
    }


def _about(problem: Problem) -> list[object]:
    """Return the sponsor's words for each claim, since each endpoint has its own outcome."""
    return [claim.study.about.to_dict() for claim in problem.claims]


def _canonical(value: object, exclude: tuple[str, ...] = ()) -> object:
    """Return settings as JSON, parsed and at full precision, so that `1e4` equals `10000`."""
    if hasattr(value, "model_fields_set"):
        value = dict(value)  # type: ignore[call-overload]
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items() if key not in exclude}
    return repr(value)
