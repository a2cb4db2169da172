"""Choose n and γ, judge a choice by its check, or ask for more simulation."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.fit import fit


def main(job: Job, step: str) -> None:
    job.write_plan(int(step), fit, job.plan(int(step) - 1), job.simulations)


if __name__ == "__main__":
    run(main)
