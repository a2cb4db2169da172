"""The type I error in nulls that the study does not list. The record holds the warnings."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.what_if.other_nulls import other_nulls
from postdesign.store import layout


def main(job: Job) -> None:
    job.write(layout.OTHER_NULLS, *other_nulls(*job.finished()))


if __name__ == "__main__":
    run(main)
