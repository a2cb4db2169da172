"""Power and type I error over a grid of n and γ."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.surfaces import contours, stored_lines
from postdesign.store import layout


def main(job: Job) -> None:
    lines = stored_lines(job.problem, job.table(layout.LINES))
    job.write(layout.CONTOURS, contours(job.problem, job.plan(), lines))


if __name__ == "__main__":
    run(main)
