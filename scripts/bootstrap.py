"""The design of each bootstrap resample."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.bootstrap import bootstrap
from postdesign.store import layout


def main(job: Job) -> None:
    job.write(layout.BOOTSTRAP, bootstrap(*job.finished(), job.simulations))


if __name__ == "__main__":
    run(main)
