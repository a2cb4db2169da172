"""The design under other truths and other analysis priors."""

from postdesign.pipeline.job import Job, run
from postdesign.records import Confirmed
from postdesign.stages.what_if.sensitivity import as_table, sensitivity
from postdesign.store import layout


def main(job: Job) -> None:
    found = sensitivity(*job.finished(), Confirmed(**job.record(layout.CONFIRMATION)).confirmation)
    job.write(layout.SENSITIVITY, as_table(found), found.to_dict())


if __name__ == "__main__":
    run(main)
