"""The analytic first size, n0."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.start import start


def main(job: Job) -> None:
    job.write_plan(0, start)


if __name__ == "__main__":
    run(main)
