"""Judge the design by the fresh simulation. The table is the evidence, the record the verdict."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.confirmation import agreement, confirm
from postdesign.stages.surfaces import stored_lines
from postdesign.store import layout


def main(job: Job) -> None:
    problem, plan = job.problem, job.plan()
    lines = stored_lines(problem, job.table(layout.LINES))
    table = agreement(problem, plan, job.simulations, lines)
    job.write(layout.CONFIRMATION, table, confirm(problem, plan, job.simulations))


if __name__ == "__main__":
    run(main)
