"""The effect that a given n can detect. The table is the evidence, the record the verdict."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.what_if.detectable import detectable
from postdesign.store import layout


def main(job: Job) -> None:
    table, detected = detectable(*job.finished(), job.table(layout.BOOTSTRAP))
    job.write(layout.DETECTABLE, table, detected.to_dict())


if __name__ == "__main__":
    run(main)
