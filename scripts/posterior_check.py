"""Refit the trials nearest to γ by a slower method. The record is the verdict."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.posterior_check import check_posterior, judge_posterior
from postdesign.store import layout


def main(job: Job) -> None:
    table = check_posterior(job.problem, job.plan())
    job.write(layout.POSTERIOR_CHECK, table, judge_posterior(job.problem, table))


if __name__ == "__main__":
    run(main)
