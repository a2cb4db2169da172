"""The second size, n1, from the simulation at n0."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.fit.on_lines import advance


def main(job: Job) -> None:
    job.write_plan(1, advance(job.problem, job.plan(0), job.simulations))


if __name__ == "__main__":
    run(main)
