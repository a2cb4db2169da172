"""Algorithm 2 of the paper, run in one process.

The Snakemake workflow takes the same steps, with a rule for each of `start`, `second_size` and
`fit`. The line numbers below are those of the printed algorithm.
"""

from postdesign.search.goals import next_step
from postdesign.search.plan import Plan
from postdesign.search.second_size import second_size
from postdesign.search.start import start
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Simulations


def choose(problem: Problem, simulations: Simulations) -> Plan:
    """Search for a design, and return the final plan, which holds the chosen n and γ.

    `simulations` returns the trials that a step asks for, whether it simulates them or reads them
    from files.
    """
    plan = start(problem)  # line 2: n0, from a formula
    plan = second_size(problem, plan, simulations)  # lines 3 to 7: simulate at n0, and find n1
    while not plan.is_final:
        # Lines 8 to 13: simulate at n1, join the logits by lines, and read off n and γ.
        # Later rounds check that on fresh trials, and choose again if they must.
        plan = next_step(problem, plan, simulations)
    return plan
