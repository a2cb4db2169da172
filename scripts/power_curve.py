"""The power and the expected size against the true effect. The record says how they were made."""

from postdesign.pipeline.job import Job, run
from postdesign.stages.what_if.power_curve import power_curve
from postdesign.store import layout


def main(job: Job) -> None:
    table, curve = power_curve(*job.finished())
    job.write(layout.POWER_CURVE, table, curve.to_dict())


if __name__ == "__main__":
    run(main)
