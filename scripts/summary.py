"""summary.json."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.summary import summary
from postdesign.store import layout
from postdesign.store.files import write_json
from postdesign.store.set_aside import discard


def main(job: Job) -> None:
    resamples, checked = job.table(layout.BOOTSTRAP), job.record(layout.CONFIRMATION)
    posterior = job.record(layout.POSTERIOR_CHECK) if job.snapshot.is_approximate else None
    on_nulls = job.record(layout.OTHER_NULLS)
    found = summary(*job.finished(), resamples, checked, on_nulls, posterior)
    write_json(job.folder / layout.SUMMARY, found, job.scratch)
    discard(job.folder, layout.SUMMARY)


if __name__ == "__main__":
    run(main)
