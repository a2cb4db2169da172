"""Print tea-tasting's processor seconds for one simulated test of revenue, at each size given.

It runs in an environment of its own, which needs only `pip install tea-tasting`.
"""

import sys
import time

import numpy as np
import pyarrow as pa
import tea_tasting as tt

TRIALS = 200

for units in map(int, sys.argv[1:]):
    rng = np.random.default_rng(0)
    past = pa.table({"revenue": (rng.random(units) < 0.04) * rng.lognormal(3.2, 1.3, units)})
    experiment = tt.Experiment(revenue=tt.Mean("revenue"))
    experiment.simulate(past, 5, rng=0)
    started = time.process_time()
    experiment.simulate(past, TRIALS, rng=0)
    print((time.process_time() - started) / TRIALS)
