"""The second size, n1, from the simulation at n0."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.second_size import second_size


def main(job: Job) -> None:
    job.write_plan(1, second_size, job.plan(0), job.simulations)


if __name__ == "__main__":
    run(main)
