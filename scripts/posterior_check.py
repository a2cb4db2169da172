"""Refit the trials nearest to γ by a slower method. The record is the verdict."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.posterior_check import posterior_check
from postdesign.store import layout


def main(job: Job) -> None:
    job.write(layout.POSTERIOR_CHECK, *posterior_check(*job.finished()))


if __name__ == "__main__":
    run(main)
