"""A whole design in one process, which gives the same numbers as the workflow."""

from postdesign.outputs.chosen import DesignInMemory
from postdesign.outputs.summary import summarise
from postdesign.records import AnySummary
from postdesign.search.algorithm import choose
from postdesign.search.plan import Plan
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Simulations


def design(problem: Problem, simulations: Simulations) -> AnySummary:
    """Search for a study's design, and return its summary.

    `simulations` stands for the rule `simulate`: it returns the trials that a step asks for.
    """
    return assess(problem, choose(problem, simulations), simulations)


def assess(problem: Problem, plan: Plan, simulations: Simulations) -> AnySummary:
    """Return the summary of a final plan, computing each output that is part of it."""
    return summarise(DesignInMemory(problem, plan, simulations))
