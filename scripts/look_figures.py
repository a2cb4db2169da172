"""The figures of a study with interim looks, as PNG and PDF."""

from postdesign.pipeline.job import Job, run
from postdesign.report import look_figures
from postdesign.report.canvas import save
from postdesign.store import layout
from postdesign.store.files import read_summary


def main(job: Job) -> None:
    summary = read_summary(job.folder / layout.SUMMARY)
    drawn = {"boundaries": look_figures.boundaries, "stopping": look_figures.stopping}
    for name, draw in drawn.items():
        figure = draw(summary)
        for extension in ("png", "pdf"):
            path = job.folder / layout.FIGURE.format(name=name, extension=extension)
            save(figure, path, job.scratch)


if __name__ == "__main__":
    run(main)
