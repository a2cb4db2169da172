"""The script of the rule `start`, which takes step 0 of the search."""

from postdesign.pipeline.job import Job, run
from postdesign.search.optimise import with_best_rules
from postdesign.search.start import start


def main(job: Job) -> None:
    """Choose any looks that the study leaves open and the first size, n0, and write the plan."""
    job.write_plan(0, lambda problem: start(with_best_rules(problem)))


if __name__ == "__main__":
    run(main)
