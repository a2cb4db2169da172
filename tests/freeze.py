"""Freeze a new study: `python tests/freeze.py tests/frozen/NAME`, once it has a `study.yaml`.

This stores the study's summary and its first simulated trials. `test_frozen.py` holds every later
version to them, so a study that is frozen already is refused.
"""

import json
import sys
from pathlib import Path

import numpy as np

import postdesign
from postdesign.study.study import read_study
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run
from postdesign.trial.screened_runs import screened_if
from postdesign.trial.screening.rounds import replicates_of

TRIALS = 200


def design_summary(folder):
    return postdesign.design(folder / "study.yaml", cores=1, progress=False).to_dict()


def first_trials(folder, summary):
    """Return the first trials of each scenario, in the search and in the check of a summary.

    A column is named `PURPOSE/SCENARIO/COLUMN`. Only a check has the posterior's quantiles,
    or a run for a width.
    """
    problem, columns = Problem(read_study(folder / "study.yaml")), {}
    runs = (
        {"design": summary["anchors"][0], "confirmation": summary["n"]} if problem.has_test else {}
    )
    runs = {screened_if(problem.is_screened, purpose): n for purpose, n in runs.items()}
    if width := summary.get("width"):
        runs |= {"width": width["anchors"][0], "width_check": summary["n"]}
    for purpose, n in runs.items():
        for scenario in problem.scenarios:
            table = problem.codec.encode(
                replicates_of(problem, Run(purpose, scenario, n), 0, TRIALS)
            )
            columns |= {f"{purpose}/{scenario.id}/{name}": v[:TRIALS] for name, v in table.items()}
    return columns


def freeze(folder):
    if (folder / "summary.json").exists():
        sys.exit(f"{folder} is frozen already, and must stay as it is.")
    summary = design_summary(folder)
    np.savez_compressed(folder / "trials.npz", **first_trials(folder, summary))
    (folder / "summary.json").write_text(json.dumps(summary, indent=1) + "\n")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        freeze(Path(name))
