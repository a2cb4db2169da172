"""report.html, and the copy of the study that it quotes."""

from postdesign.pipeline.job import Job, run
from postdesign.records import Curve, Description
from postdesign.report.page import render_page
from postdesign.store import layout
from postdesign.store.files import write_text
from postdesign.store.provenance import provenance
from postdesign.study.writing import as_yaml


def main(job: Job) -> None:
    frozen = job.snapshot
    sources = {layout.STUDY: as_yaml(frozen.portable_data())}
    if frozen.model_file and frozen.model_copy:
        sources[frozen.model_copy.name] = frozen.model_file["code"]
    page = render_page(
        name=frozen.name,
        summary=job.summary,
        study=Description(**job.record(layout.PRIORS)),
        grid=job.table(layout.CONTOURS),
        curve=Curve(**job.record(layout.POWER_CURVE)),
        pictures={
            name: (job.folder / layout.FIGURE.format(name=name, extension="png")).read_bytes()
            for name in frozen.figure_names
        },
        sources=sources,
        provenance=provenance(),
    )
    write_text(job.folder / layout.STUDY, sources[layout.STUDY], job.scratch)
    write_text(job.folder / layout.REPORT, page, job.scratch)


if __name__ == "__main__":
    run(main)
