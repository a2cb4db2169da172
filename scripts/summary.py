"""summary.json."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.summary import summarise
from postdesign.store import layout
from postdesign.store.files import write_json


def main(job: Job) -> None:
    resamples, checked = job.table(layout.BOOTSTRAP), job.record(layout.CONFIRMATION)
    summary = summarise(*job.finished(), resamples, checked)
    write_json(job.folder / layout.SUMMARY, summary, job.scratch)


if __name__ == "__main__":
    run(main)
