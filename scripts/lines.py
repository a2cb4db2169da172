"""The lines behind the chosen design, stored with that design."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.lines import lines
from postdesign.store import layout


def main(job: Job) -> None:
    plan = job.plan(job.last_step())
    job.write(layout.LINES, lines(job.problem, plan, job.simulations), plan.to_dict())


if __name__ == "__main__":
    run(main)
