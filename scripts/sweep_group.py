"""The script of the rule `sweep_group`, which designs some quick rows of a sweep."""

from postdesign.pipeline.job import Job, run
from postdesign.pipeline.sweep.folder import stored_group
from postdesign.pipeline.sweep.groups import design_group


def main(job: Job) -> None:
    """Design each row of the group that begins with this job's study."""
    design_group(stored_group(job.folder), job.rule)


if __name__ == "__main__":
    run(main)
