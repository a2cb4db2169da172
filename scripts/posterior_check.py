"""Refit some simulated trials with PyMC."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.posterior_check import check_posterior
from postdesign.store import layout


def main(job: Job) -> None:
    job.write(layout.POSTERIOR_CHECK, check_posterior(job.problem, job.plan()))


if __name__ == "__main__":
    run(main)
