"""One figure, as PNG and PDF."""

from postdesign.pipeline.job import Job, run
from postdesign.report.figures.canvas import save_both
from postdesign.report.figures.catalogue import FIGURES
from postdesign.store import layout


def main(job: Job, name: str) -> None:
    paths = [job.folder / file for file in layout.figure_files([name])]
    save_both(FIGURES[name](job), paths, job.scratch)


if __name__ == "__main__":
    run(main)
