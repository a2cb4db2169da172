"""The type I error and the power over the true control, where its prior has a history."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.what_if.drift import as_table, drift
from postdesign.store import layout


def main(job: Job) -> None:
    curves = drift(*job.finished())
    job.write(layout.DRIFT, as_table(curves), {name: c.to_dict() for name, c in curves.items()})


if __name__ == "__main__":
    run(main)
