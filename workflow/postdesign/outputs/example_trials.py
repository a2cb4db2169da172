"""A few of the check's trials, followed from look to look, to show the rules at work.

They are chosen to differ, and not to be typical: under `h1` and under the first null, each is the
first trial that ends in its way. So each comes with the share of trials that end alike.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, ndtr

from postdesign.arrays import Integers
from postdesign.outputs.chosen import ChosenDesign, OutputResult
from postdesign.records import ExampleStep, ExampleTrial
from postdesign.trial.conduct.decision import CONTINUE, FUTILE, INCONCLUSIVE, SUCCESS
from postdesign.trial.layout.adaptive.allocation import AdaptiveArms
from postdesign.trial.layout.loss import LOSS
from postdesign.trial.problem import Problem
from postdesign.trial.runs import ESTIMATED, Run
from postdesign.trial.trials import Trials

_MOST_FOR_A_SCENARIO = 3  # the commonest ways of ending are shown


def compute(design: ChosenDesign) -> OutputResult:
    """Return the examples as a table with a row for each step, and as a record of each trial."""
    problem, plan = design.problem, design.plan
    examples: list[ExampleTrial] = []
    # Endpoints that each have their own α are simulated apart in a null, so it has no whole trials.
    nulls = problem.nulls[:1] if problem.study.is_familywise else ()
    # Nor does a trial that screens many endpoints have one ending.
    for scenario in (problem.alternative, *nulls) if problem.conduct.counts_trials else ():
        run = Run(plan.purpose, scenario, plan.chosen.n)
        trials = design.simulations(run, min(plan.check_replicates, ESTIMATED))
        examples += _examples(problem, run, trials, plan.chosen.gamma)
    steps = [(example, step) for example in examples for step in example.steps]
    has_loss = problem.layout.reference.loss_limit
    columns = [key for key in ExampleStep.model_fields if has_loss or key != "expected_loss"]
    table = {
        **{
            key: np.array([getattr(of, key) for of, _ in steps])
            for key in ("scenario", "replicate")
        },
        **{key: np.array([getattr(s, key) for _, s in steps]) for key in columns},
    }
    return OutputResult(table, [example.to_dict() for example in examples])


def _examples(problem: Problem, run: Run, trials: Trials, gamma: float) -> Iterator[ExampleTrial]:
    """Yield the first trial with each of the commonest endings, passing over any that failed.

    An ending is a decision, together with whether it came early.
    """
    course = problem.conduct.follow(run, trials, gamma)
    without_success = np.where(course.is_futile, FUTILE, problem.conduct.rules.without_success)
    decisions = np.where(problem.layout.aim.of(course.made), SUCCESS, without_success)
    is_early = course.ends < problem.schedule.interim
    estimates = (each["estimate"] for claim in trials.claims for each in claim.analyses)
    is_usable = ~trials.failed & np.isfinite(sum(estimates))
    endings = [
        np.flatnonzero((decisions == decision) & (is_early == early) & is_usable)
        for decision in np.unique(decisions)
        for early in (True, False)
    ]
    of_run = f"--purpose {run.purpose} --scenario {run.scenario.id} --n {run.n}"
    for alike in sorted(filter(len, endings), key=len, reverse=True)[:_MOST_FOR_A_SCENARIO]:
        index = int(alike[0])
        trial, leaves = trials[index : index + 1], course.leaves[:, index]
        replicate, is_followed = int(trials.numbers[index]), bool(course.is_followed[index])
        yield ExampleTrial(
            scenario=run.scenario.name,
            replicate=replicate,
            replay=f"{of_run} --replicate {replicate}",
            decision=str(decisions[index]),
            share=len(alike) / len(trials),
            trials=len(trials),
            steps=list(_steps(problem, run.n, gamma, trial, leaves, is_followed)),
            enrolment_stopped=int(leaves.max()) + 1 if is_followed else None,
        )


def _steps(
    problem: Problem, n: int, gamma: float, trial: Trials, leaves: Integers, is_followed: bool
) -> Iterator[ExampleStep]:
    """Yield what each analysis of one trial found about each claim that was still in it.

    `leaves` has the last analysis of each claim, counted from 0. If the trial `is_followed`, its
    enrolment stopped there, and a final analysis comes next.
    """
    thresholds, final = problem.conduct.thresholds(gamma), problem.schedule.interim
    held = [*range(leaves.max() + 1), *([final] if is_followed else [])]
    layout, lasts = problem.layout, leaves.copy()
    for k in held:
        for claim in [claim for claim in problem.claims if k <= lasts[claim.index] or is_followed]:
            own, is_final = trial.claims[claim.index], k == final
            answers = own.follow_ups[leaves.max()] if is_final and is_followed else own.analyses[k]
            decision = problem.conduct.rules_of(claim).decide(
                n, k, answers, thresholds[claim.index]
            )
            probability = float(expit(answers["logit"][0]) if is_final else ndtr(answers["z"][0]))
            if isinstance(layout, AdaptiveArms) and layout.has_left(k, probability):
                decision, lasts[claim.index] = FUTILE, k
            is_left_open = decision == CONTINUE and k == held[-1]
            yield ExampleStep(
                look=k + 1,
                claim=claim.labels.name,
                estimate=claim.model.h1.natural(float(answers["estimate"][0])),
                probability=probability,
                expected_loss=float(answers[LOSS][0]) if LOSS in answers else None,
                decision=INCONCLUSIVE if is_left_open else decision,
            )
