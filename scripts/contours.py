"""Power and type I error over a grid of n and γ."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.contours import contours
from postdesign.store import layout


def main(job: Job) -> None:
    job.write(layout.CONTOURS, contours(*job.finished(), job.simulations))


if __name__ == "__main__":
    run(main)
