"""The script of the rule `fit`, which takes each step of the search after the first two."""

from postdesign.pipeline.job import Job, run
from postdesign.search.goals import next_step


def main(job: Job, step: str) -> None:
    """Write the next plan, which chooses n and γ, judges a choice, or asks for more trials."""
    job.write_plan(int(step), next_step, job.plan(int(step) - 1), job.simulations)


if __name__ == "__main__":
    run(main)
