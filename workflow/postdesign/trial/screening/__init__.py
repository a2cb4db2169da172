"""`simulation.screen`: a costly posterior is fitted mostly where it could change a decision.

This is two-phase sampling. For m replicates, 3m trials are drawn, and each gets a cheap score from
a rough posterior. The trials are sorted by that score, and cut into groups of 3k neighbours. One
trial of each group is picked at random and fitted in full, and stands for k replicates. So a trial
is fitted with the known chance 1 / 3k, and is weighted by its inverse. Every rate is then unbiased,
whatever the cheap score is.

The weights are applied by repeating each fitted trial k times. The rest of the package therefore
reads a screened run as it reads any m trials, and no cheap score ever decides a trial.

The groups are as large as they can be while the chance of success stays as precise as m plain
trials would make it. They are small where a trial's side of γ is in doubt. If the cheap score is
useless, k is 1 throughout, and m trials are fitted, as they are with no screen.

`rounds.py` simulates a run, with the scores of `cheap.py`, the thresholds of `stakes.py`, the
chances of `relation.py` and the groups of `groups.py`. Afterward `worth.py` measures the precision,
and `misleading.py` says whether the screen must be given up.
"""
