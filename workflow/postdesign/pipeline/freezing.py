"""Checking a study, and freezing it into the snapshot that a run's jobs read."""

from dataclasses import asdict
from pathlib import Path

from postdesign.outputs import OUTPUTS, PLOTS
from postdesign.outputs.check import check_study
from postdesign.pipeline.digests import copy_of_model, output_digests, simulation_digests
from postdesign.pipeline.model_copy import ModelCopy
from postdesign.pipeline.snapshot import Cost, Snapshot
from postdesign.store import layout
from postdesign.store.provenance import whole_code_digest
from postdesign.study.study import Study
from postdesign.trial.problem import Problem


def freeze(study: Study, folder: Path, fingerprint: str) -> Snapshot:
    """Check a study, and return its snapshot for a run whose results go in `folder`."""
    problem = Problem(study)
    check_study(problem)
    if copy := copy_of_model(problem):
        _check_not_in_results(study, copy, folder)
    scenario_digests = simulation_digests(problem)
    variants = (len(study.changes) + 1) * (len(study.other_priors) + 1)
    return Snapshot(
        folder=folder,
        name=study.name,
        source=study.source.name,
        data=study.data,
        model_file=asdict(study.model_file) if study.model_file else None,
        model_copy=copy,
        code=whole_code_digest(),
        fingerprint=fingerprint,
        digests=output_digests(problem, scenario_digests),
        scenario_digests=scenario_digests,
        outputs=[output.name for output in OUTPUTS if output.applies.in_study(problem)],
        figure_names=[name for name, plot in PLOTS.items() if plot.applies.in_study(problem)],
        nulls_and_h1=[scenario.id for scenario in problem.nulls_and_h1],
        replicates=problem.budget.replicates,
        most_replicates=problem.budget.most_replicates(problem.sizes.smallest),
        confirmation_replicates=problem.budget.confirmation_replicates,
        resamples=problem.settings.bootstrap.resamples,
        cost=_cost(problem),
        analyses=problem.schedule.fit_count,
        claims=len(problem.claims),
        width_replicates=problem.budget.width_replicates,
        variants=variants if study.has_sensitivity else 0,
    )


def _check_not_in_results(study: Study, copy: ModelCopy, folder: Path) -> None:
    """Refuse a custom model that rests on a file which the run would replace."""
    assert study.model_file
    main = {copy.name: study.model_file.path} if copy.originals else {}
    for name, original in (main | copy.originals).items():
        replaced = folder if name in copy.named else folder / layout.MODEL_FOLDER
        if Path(original).resolve().is_relative_to(replaced.resolve()):
            problem = f"rests on {original}, in its own results. Use a copy kept elsewhere."
            raise study.error("model", problem)


def _cost(problem: Problem) -> Cost:
    """Return one trial's time and memory as linear functions of n, from a small and a large n."""
    traits, large = problem.layout.traits, 10_000
    fixed, at_large = problem.budget.seconds(1), problem.budget.seconds(large)
    subjects_per_n = sum(problem.sizes.arms(large)) / large if at_large > fixed else 0
    subjects_per_n *= len(problem.claims)
    megabytes = (
        3.2e-5 * (max(len(c.model.spec.covariates) for c in problem.claims) + 10) * subjects_per_n
    )
    return Cost(fixed, max(at_large - fixed, 0) / large, megabytes, traits.block, traits.is_costly)
