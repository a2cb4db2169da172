"""summary.json."""

from postdesign.pipeline.job import Job, run
from postdesign.records import Confirmed, Detected, Drift, PosteriorCheck, Sensitivity
from postdesign.stages.summary import summary
from postdesign.store import layout
from postdesign.store.files import write_json
from postdesign.store.set_aside import discard


def main(job: Job) -> None:
    resamples, on_nulls = job.table(layout.BOOTSTRAP), job.record(layout.OTHER_NULLS)
    confirmed, refitted = Confirmed(**job.record(layout.CONFIRMATION)), None
    if job.snapshot.is_approximate:
        refitted = PosteriorCheck(**job.record(layout.POSTERIOR_CHECK))
    drifts = job.record(layout.DRIFT) if job.snapshot.has_drift else {}
    curves = {name: Drift(**curve) for name, curve in drifts.items()}
    detected = Detected(**job.record(layout.DETECTABLE) if job.snapshot.seeks_effect else {})
    varied = Sensitivity(**job.record(layout.SENSITIVITY)) if job.snapshot.variants else None
    problem, plan = job.finished()
    found = summary(
        problem, plan, resamples, confirmed, on_nulls, refitted, curves, detected, varied
    )
    write_json(job.folder / layout.SUMMARY, found.to_dict(), job.scratch)
    discard(job.folder, layout.SUMMARY)


if __name__ == "__main__":
    run(main)
