"""The priors as curves, stored with a description of the study."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.describe import describe, prior_curves
from postdesign.store import layout


def main(job: Job) -> None:
    job.write(layout.PRIORS, prior_curves(job.problem), describe(job.problem).to_dict())


if __name__ == "__main__":
    run(main)
