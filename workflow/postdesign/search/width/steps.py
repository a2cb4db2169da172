"""The steps of the search for the n that a width needs.

Each step returns a plan that asks for more trials, or one that has a choice, or one whose choice
has been settled by a check on fresh trials.
"""

import math
from collections import defaultdict
from dataclasses import replace

from scipy.special import ndtri

from postdesign.records import Abandoned, WidthAttempt
from postdesign.search import failed_sizes
from postdesign.search.bases import GIVEN, LINES, SIMULATED
from postdesign.search.precision import default_width, tolerance
from postdesign.search.width import stairs
from postdesign.search.width.formula import size_by_formula
from postdesign.search.width.line import WidthLine, fit_line
from postdesign.search.width.plan import WidthChoice, WidthPlan
from postdesign.search.width.sample import WidthSample
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run, Simulations, TooManyFailures
from postdesign.verdicts import MISSED

TOO_WIDE = "the intervals were too wide"  # the objection of a check that misses the target
_MAX_CHECKS = 4  # that may object in a row; the last choice then stands, with a warning
_MAX_SIZES = 200  # that a search simulates, nearly all of them on a sawtooth
_SECOND_SIZE = 1.1  # times the first, at least, or at most its inverse, so that there is a slope
_BEND_IN_SUBJECTS = 0.02  # the error that the curve's bend may leave in n, if there is no other
_ERRORS = float(ndtri(0.975))  # standard errors to each side of a 95% interval
# Over a tenfold range of sizes, a flatter slope than this shows that the width has a floor.
_NARROWING = -0.02


def first_plan(problem: Problem) -> WidthPlan:
    """Return the plan that asks for trials at the size by formula, or checks the study's own n."""
    m, check_replicates = problem.budget.width_replicates, problem.budget.width_check_replicates
    if n := problem.settings.targets.n:
        return WidthPlan([], [], check_replicates, choice=WidthChoice(n, n, GIVEN, (n, n)))
    size = max(size_by_formula(problem, claim) for claim in problem.claims)
    if not size <= problem.sizes.largest:
        raise problem.study.error(
            "targets.width",
            f"needs about n = {size:,.0f}, past the limit of {problem.sizes.largest:,} for this "
            "model. Check the width and its units.",
        )
    return WidthPlan([problem.sizes.clip(math.ceil(size))], [m], check_replicates)


def next_plan(problem: Problem, plan: WidthPlan, simulations: Simulations) -> WidthPlan:
    """Check the plan's choice if it has one, and otherwise choose or ask for more trials."""
    if plan.is_settled:
        return plan
    try:
        if plan.choice:
            plan = _checked(problem, plan, simulations)
        if plan.is_settled:
            return plan
        return _WidthSearch(problem, plan, measure_widths(problem, plan, simulations)).step()
    except TooManyFailures as failure:
        return _abandoning(problem, plan, failure)


def measure_widths(
    problem: Problem, plan: WidthPlan, simulations: Simulations
) -> list[WidthSample]:
    """Return the plan's trials pooled by size, in increasing order, without abandoned sizes."""
    by_size, failed = defaultdict(list), max((each.n for each in plan.abandoned), default=0)
    for purpose, n, replicates in plan.evidence():
        if n > failed:
            run = Run(purpose, problem.alternative, n)
            by_size[n].append((run, simulations(run, replicates)))
    return [WidthSample.of(problem, by_size[n]) for n in sorted(by_size)]


def _margin(problem: Problem) -> float:
    """Return the standard errors by which the target must be met, for `targets.confidence`."""
    return float(ndtri(problem.settings.targets.confidence or 0.5))


class _WidthSearch:
    """One step of the search, on the trials that have been simulated so far."""

    def __init__(self, problem: Problem, plan: WidthPlan, samples: list[WidthSample]) -> None:
        self.problem, self.plan, self.samples = problem, plan, samples
        self.sizes, self.m = problem.at_least(plan.smallest).sizes, problem.budget.width_replicates
        self.allowed = [each for each in samples if each.n >= self.sizes.smallest]
        self.margin = _margin(problem)
        self.errors = float(ndtri(0.5 + problem.settings.bootstrap.level / 2))

    def step(self) -> WidthPlan:
        """Return a plan that asks for more trials, or one that has a choice."""
        line, smallest = fit_line(self.samples), self.sizes.smallest
        self._check_reach(line)
        if line.size(self.margin) <= self.sizes.effective(smallest):
            # No line is needed if the least size that is allowed is enough by itself.
            if not self.allowed or self.allowed[0].n != smallest:
                return self.plan.asking({smallest: self.m})
            if self.allowed[0].excess(max(self.margin, stairs.SURE)) <= 0:
                return self._choosing(WidthChoice(smallest, smallest, LINES, (smallest, smallest)))
        if len(self.samples) == 1:
            return self.plan.asking({self._second_size(line): self.m})
        distance = abs(math.log(line.nearest.size) - line.place)
        if distance < (tooth := stairs.tooth_length(self.samples, line)):
            return self._on_stairs(line, tooth)
        return self._on_line(line)

    def _choosing(self, choice: WidthChoice) -> WidthPlan:
        return replace(self.plan, choice=choice)

    def _check_reach(self, line: WidthLine) -> None:
        """Raise a StudyError if the intervals are still too wide, and no larger size can help."""
        last = self.samples[-1]
        has_floor = last.size > 10 * self.samples[0].size and line.slope > _NARROWING
        if last.excess(self.margin) > 0 and (has_floor or last.n == self.sizes.largest):
            raise self.problem.study.error(
                "targets.width",
                f"no design was found. At n = {last.n:,}, the largest size tried, the width is "
                f"still {math.exp(last.excess()):.3g} times the target. Raise that, or narrow the "
                "design prior.",
            )

    def _second_size(self, line: WidthLine) -> int:
        """Return the size that the slope of theory points to, but not too near to the first."""
        first, n = line.nearest.n, self.sizes.smallest_reaching(line.size())
        if line.size() > line.nearest.size or first == self.sizes.smallest:
            return self.sizes.clip(max(n, math.ceil(_SECOND_SIZE * first)))
        return self.sizes.clip(min(n, first / _SECOND_SIZE))

    def _on_line(self, line: WidthLine) -> WidthPlan:
        """Choose on the line, unless its bend or its simulation error leaves n in doubt."""
        plan, size = self.plan, line.size(self.margin)
        n = self.sizes.smallest_reaching(size)
        # Steps too small to be scanned can still leave a size clearly short of the target.
        while any(each.n == n and each.excess(-_ERRORS) > 0 for each in self.allowed):
            n += 1
        is_bent = line.bend > max(line.error / 2, _BEND_IN_SUBJECTS / size)
        around = sorted({n, self.sizes.clip(n - 1)}, key=lambda each: abs(each - size))
        unseen = [each for each in around if not plan.count(each)]
        if is_bent and unseen and len(plan.anchors) < _MAX_SIZES:
            return plan.asking({unseen[0]: self.m})
        ends = line.size(self.margin - self.errors), line.size(self.margin + self.errors)
        shortfall = (ends[1] - ends[0]) / self._wanted_interval(n)
        if shortfall > 1:
            is_near = abs(math.log(line.nearest.size / size)) < max(0.02, 2 * line.error)
            where = line.nearest.n if is_near else n
            if more := self._more_trials(where, 1.3 * shortfall**2):
                return plan.asking({where: more})
        warnings = self._doubts(shortfall)
        return self._choosing(WidthChoice(n, round(size, 2), LINES, ends, line.slope, warnings))

    def _on_stairs(self, line: WidthLine, tooth: float) -> WidthPlan:
        """Try more sizes, add trials at undecided ones, or choose the first that works."""
        plan, allowed = self.plan, self.allowed
        unseen = stairs.unseen_sizes(allowed, line, tooth, self.sizes, self.margin)
        first = next((each for each in allowed if each.excess(self.margin) <= 0), None)
        if unseen and (len(plan.anchors) < _MAX_SIZES or not first):
            return plan.asking(dict.fromkeys(unseen, self.m))
        if not first:  # the scan has run out of sizes
            return plan.asking({self.sizes.largest: self.m})
        undecided = stairs.undecided_sizes(allowed, first.n, self._wanted_interval(first.n))
        if more := {n: m for n in undecided if (m := self._more_trials(n, 4))}:
            return plan.asking(more)
        least, most = stairs.plausible_sizes(allowed, self.errors)
        shortfall = ((most or math.inf) - least) / self._wanted_interval(first.n)
        ends = least, most and max(most, first.n)
        warnings = self._doubts(math.inf if unseen else shortfall)
        return self._choosing(WidthChoice(first.n, first.n, SIMULATED, ends, None, warnings))

    def _wanted_interval(self, n: int) -> float:
        """Return how wide the interval for n may be. `search/precision.py` explains the default."""
        asked = self.problem.settings.simulation.precision
        return max(asked.n, 0.5) if asked and asked.n is not None else default_width(n)

    def _more_trials(self, n: int, factor: float) -> int:
        """Return about so many times the trials at n, or 0 if that size can have no more."""
        count, most = self.plan.count(n), self.problem.budget.most_replicates(n)
        wanted = math.ceil(max(count, self.m) * min(max(factor, 1.5), 10) / self.m) * self.m
        return min(wanted, most) if count < most else 0

    def _doubts(self, shortfall: float) -> list[str]:
        """Warn if the interval for n is this many times too wide, and that is well over 1."""
        if shortfall <= 1.5:
            return []
        return [
            "Simulation error may have left the n that the width needs off by more than was aimed "
            "at: see its interval. Raise simulation.replicates."
        ]


def _checked(problem: Problem, plan: WidthPlan, simulations: Simulations) -> WidthPlan:
    """Check the plan's choice on fresh trials, and settle it unless they object to it."""
    purpose, n, replicates = plan.check
    run = Run(purpose, problem.alternative, n)
    sample = WidthSample.of(problem, [(run, simulations(run, replicates))])
    objection = objection_to(problem.at_least(plan.smallest), plan.chosen, sample)
    attempts = [*plan.attempts, WidthAttempt(n=n, objection=objection)]
    is_last = len(attempts) >= _MAX_CHECKS and all(a.objection for a in attempts[-_MAX_CHECKS:])
    if objection and not is_last and plan.chosen.basis != GIVEN:
        return replace(plan, attempts=attempts, choice=None)
    return replace(plan, attempts=attempts, is_settled=True, alone=plan.alone or plan.choice)


def objection_to(problem: Problem, choice: WidthChoice, sample: WidthSample) -> str:
    """Say how fresh trials show a size to miss the target or to be too large, if they do.

    A size is too large if one that is smaller by the tolerance for n would clearly do.
    """
    if sample.finding.verdict == MISSED:
        return TOO_WIDE
    if choice.slope is None or choice.n == problem.sizes.smallest:
        return ""
    smaller = max(min(choice.n - 1, choice.ends[0]) - tolerance(choice.n), 1)
    spare = choice.slope * math.log(problem.sizes.effective(math.floor(smaller)) / sample.size)
    is_too_large = sample.excess(_ERRORS) + spare + sample.step_height < 0
    return "the intervals were narrower than need be" if is_too_large else ""


def _abandoning(problem: Problem, plan: WidthPlan, failure: TooManyFailures) -> WidthPlan:
    """Give up a size at which too many posteriors failed, and all below it, and try a larger one.

    The failure is raised again if the study fixes n, or if larger sizes have not helped so far.
    """
    n, earlier = failure.n, plan.abandoned
    is_no_better = failed_sizes.is_no_better(failure, earlier) and n >= 1.2 * earlier[-1].n
    is_hopeless = is_no_better or failed_sizes.has_no_size_left(n, earlier, problem.sizes.largest)
    if is_hopeless or problem.settings.targets.n:
        raise failure
    abandoned = [*earlier, Abandoned(n=n, share=failure.share)]
    plan = replace(plan.from_size(failed_sizes.smallest_after(n)), abandoned=abandoned)
    return plan.asking({failed_sizes.restart_after(n): problem.budget.width_replicates})
