"""The design as its last check found it. The table is the evidence, the record the verdict."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.confirm import agreement, confirm
from postdesign.store import layout


def main(job: Job) -> None:
    problem, plan = job.finished()
    table = agreement(problem, plan, job.simulations)
    job.write(layout.CONFIRMATION, table, confirm(problem, plan, job.simulations).to_dict())


if __name__ == "__main__":
    run(main)
