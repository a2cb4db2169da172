"""Fit the lines and choose n and γ, or ask for more simulation."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.planning import review


def main(job: Job, step: str) -> None:
    job.write_plan(int(step), review(job.problem, job.plan(int(step) - 1), job.simulations))


if __name__ == "__main__":
    run(main)
