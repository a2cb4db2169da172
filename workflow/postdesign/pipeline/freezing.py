"""From a study to its snapshot: validation, and a digest of what each file depends on."""

import json
from dataclasses import asdict
from pathlib import Path

from postdesign.models.base.abilities import Timed
from postdesign.models.base.truth import truth_of
from postdesign.models.custom.family import Custom
from postdesign.pipeline.model_copy import ModelCopy
from postdesign.pipeline.snapshot import Cost, Snapshot
from postdesign.stages.in_process.check import check_design
from postdesign.stages.shared.percentages import percentage_warnings
from postdesign.stages.shared.problem import Problem
from postdesign.store import layout
from postdesign.store.provenance import code_digest, digest, versions, whole_code_digest
from postdesign.study.data.history import History
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study

_SIMULATING_CODE = ["arrays.py", "study/**/*.py", "models/**/*.py", "method/sizes.py"]
_SIMULATING_CODE += ["stages/shared/problem.py", "stages/shared/runs.py", "stages/simulate.py"]
_SIMULATING_CODE += ["stages/shared/looks/schedule.py", "stages/shared/looks/columns.py"]
_SIMULATING_CODE += ["stages/shared/looks/bounds.py"]
_SIMULATING_CODE += ["probits.py", "store/files.py", "scripts/simulate.py"]
_DESIGNING_CODE = ["records.py", "verdicts.py", "numerals.py", "method/**/*.py", "stages/**/*.py"]
_DESIGNING_CODE += ["store/*.py", "pipeline/*.py", "pipeline/sweep/*.py", "scripts/*.py"]
_REPORTING_CODE = ("report/**/*.py", "report/*.html", "report/*.css", "report/*.js")


def freeze(study: Study, folder: Path, fingerprint: str) -> Snapshot:
    problem = Problem(study)
    check_design(problem)
    if copy := _model_copy(problem):
        _check_not_in_results(study, copy, folder)
    scenario_digests = simulation_digests(problem)
    return Snapshot(
        folder,
        study.name,
        study.source.name,
        study.data,
        asdict(study.model_file) if study.model_file else None,
        copy,
        whole_code_digest(),
        fingerprint,
        _output_digests(problem, scenario_digests),
        scenario_digests,
        [scenario.id for scenario in problem.driving],
        problem.replicates,
        problem.most_replicates(problem.sizes.smallest),
        problem.confirmation_replicates,
        problem.settings.bootstrap.resamples,
        problem.is_approximate,
        _cost(problem),
        problem.schedule.interim + 1,
        len(problem.claims),
        sorted({name for histories in _histories(problem) for name in histories}),
        problem.seeks_effect,
        study.has_sensitivity * (len(study.changes) + 1) * (len(study.other_priors) + 1),
    )


def _model_copy(problem: Problem) -> ModelCopy | None:
    return ModelCopy.of(problem.model.code) if isinstance(problem.model, Custom) else None


def _histories(problem: Problem) -> list[dict[str, History]]:
    return [c.settings.prior.histories if c.settings.prior else {} for c in problem.claims]


def _check_not_in_results(study: Study, copy: ModelCopy, folder: Path) -> None:
    assert study.model_file
    main = {copy.name: study.model_file.path} if copy.originals else {}
    for name, original in (main | copy.originals).items():
        replaced = folder if name in copy.named else folder / layout.MODEL_FOLDER
        if Path(original).resolve().is_relative_to(replaced.resolve()):
            problem = f"rests on {original}, in its own results. Use a copy kept elsewhere."
            raise study.error("model", problem)


def _cost(problem: Problem) -> Cost:
    traits, large = problem.traits, 10_000
    fixed, at_large = problem.seconds(1), problem.seconds(large)
    subjects_per_n = sum(problem.sizes.arms(large)) / large if at_large > fixed else 0
    subjects_per_n *= len(problem.claims)
    megabytes = (
        3.2e-5
        * (max(len(c.settings.model.covariates) for c in problem.claims) + 10)
        * subjects_per_n
    )
    return Cost(fixed, max(at_large - fixed, 0) / large, megabytes, traits.block, traits.is_costly)


def simulation_digests(problem: Problem) -> dict[str, str]:
    """By scenario: of everything that a replicate depends on, and of nothing else."""
    file, copy = problem.study.model_file, _model_copy(problem)
    user_code = [file.code, copy.checksums] if file and copy else None  # but not where it lies
    shared: list[object] = [code_digest(*_SIMULATING_CODE), versions(), user_code]
    shared += map(_simulated_by, problem.claims)

    def truths(scenario: Scenario) -> list[object]:
        claims = enumerate(problem.claims)
        own = (_canonical(truth_of(claim.model, scenario.of(j))) for j, claim in claims)
        tied = problem.joint(scenario).wanted.tolist() if problem.study.has_endpoints else None
        return [*own, sorted(scenario.separate), bool(problem.parts), tied]

    return {scenario.id: digest(shared, truths(scenario))[:16] for scenario in problem.scenarios}


def _simulated_by(problem: Problem) -> list[object]:
    settings, model = problem.settings, problem.model
    dating = () if isinstance(model, Timed) else ("accrual_rate", "outcome_delay")
    return [
        settings.seed,
        _canonical(settings.model, exclude=("file", "files", "treatments", *dating)),
        _canonical(model.priors),
        _canonical(
            settings.simulation, exclude=("replicates", "subgroups", "precision", "shared_sizes")
        ),
        model.h1.estimand,
        # When the looks come and what they compute, but not what they decide.
        list(map(str, problem.schedule.fractions)),
        {prefix: each.h1.bounds for prefix, each in problem.models.items()},
        _final_events(problem),
    ]


def _final_events(problem: Problem) -> object:
    """What sets their number. Unless the study states it, h1 does so in every scenario."""
    targets = problem.settings.targets
    if targets.events or not problem.schedule.by_events:
        return targets.events and [targets.events, targets.n]
    return _canonical(truth_of(problem.model, problem.alternative))


def _output_digests(problem: Problem, scenarios: dict[str, str]) -> dict[str, str]:
    """Each includes those before it, so a change reaches every group of files that it should."""
    settings = problem.settings
    design = digest(
        code_digest(*_DESIGNING_CODE),
        [(scenarios[scenario.id], scenario.name) for scenario in problem.driving],
        [_canonical(each) for each in (settings.targets, settings.looks, settings.futility)],
        [[each.probability for each in c.rules.also] for c in problem.claims],
        [list(problem.study.parts), [claim.targets.alpha for claim in problem.claims]],
        _canonical(settings.simulation),
        _canonical(settings.bootstrap) if settings.simulation.precision else None,
        [problem.is_m_open, problem.confirmation_replicates],
    )
    bootstrap = digest(design, _canonical(settings.bootstrap))
    names = [scenario.name for scenario in problem.scenarios]
    pace = settings.model.accrual_rate, settings.model.outcome_delay
    confirmation = digest(design, scenarios, names, pace)
    priors = list(map(_canonical, _histories(problem)))
    sensitivity = digest(confirmation, json.dumps(problem.study.data.get("sensitivity")), priors)
    summary = digest(bootstrap, sensitivity, settings.title, percentage_warnings(problem))
    stated = problem.study.title, _canonical(settings.model), priors, percentage_warnings(problem)
    description = digest(design, scenarios, names, stated)
    return {
        "design": design,
        "bootstrap": bootstrap,
        "confirmation": confirmation,
        "drift": digest(design, priors),
        "sensitivity": sensitivity,
        "summary": summary,
        "description": description,
        "figures": digest(summary, description, code_digest(*_REPORTING_CODE)),
        "report": digest(scenarios, json.dumps(problem.study.data), whole_code_digest()),
    }


def _canonical(value: object, exclude: tuple[str, ...] = ()) -> object:
    """Parsed values at full precision, so that `1e4` equals `10000` and no edit is too small."""
    if hasattr(value, "model_fields_set"):
        value = dict(value)  # type: ignore[call-overload]
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items() if key not in exclude}
    return repr(value)
