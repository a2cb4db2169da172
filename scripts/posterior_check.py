"""Refit the trials nearest to γ by a slower method. The record is the verdict."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.posterior_check import posterior_check
from postdesign.store import layout


def main(job: Job) -> None:
    table, verdict = posterior_check(*job.finished())
    job.write(layout.POSTERIOR_CHECK, table, verdict.to_dict())


if __name__ == "__main__":
    run(main)
