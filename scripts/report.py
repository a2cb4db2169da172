"""The script of the rule `report`, which writes a design's results as a page and for Word."""

from postdesign import outputs
from postdesign.pipeline.job import Job, run
from postdesign.records import ControlRange, Description, ExampleTrial, PowerCurve
from postdesign.report.page import build_report
from postdesign.report.renderers.html import as_html_page
from postdesign.report.renderers.word import as_word
from postdesign.report.sections.results import StoredResults, StudyResults
from postdesign.report.width.page import WidthResults, build_width_report
from postdesign.store import layout
from postdesign.store.files import write_bytes, write_text
from postdesign.store.provenance import provenance
from postdesign.study.writing import as_yaml


def main(job: Job) -> None:
    """Write report.html and report.docx, and the copy of the study that they quote."""
    snapshot = job.snapshot
    sources = {layout.STUDY: as_yaml(snapshot.portable_data())}
    if snapshot.model_file and snapshot.model_copy:
        sources[snapshot.model_copy.name] = snapshot.model_file["code"]
    results = StudyResults(
        name=snapshot.name,
        summary=job.summary,
        study=Description(**job.record(outputs.DESCRIPTION.file)),
        pictures={
            name: (job.folder / layout.FIGURE.format(name=name, extension="png")).read_bytes()
            for name in snapshot.figure_names
        },
        sources=sources,
        provenance=provenance(),
    )
    if results.summary.targets.has_test:
        document = build_report(_with_test(job, results))
    else:
        document = build_width_report(WidthResults(**vars(results)))
    write_text(job.folder / layout.STUDY, sources[layout.STUDY], job.scratch)
    write_text(job.folder / layout.REPORT, as_html_page(document), job.scratch)
    write_bytes(job.folder / layout.WORD_REPORT, as_word(document), job.scratch)


def _with_test(job: Job, results: StudyResults) -> StoredResults:
    """Return the results with the outputs that only the report of a test reads."""
    return StoredResults(
        **vars(results),
        grid=job.table(outputs.CONTOURS.file),
        curve=PowerCurve(**job.record(outputs.POWER_CURVE.file)),
        control_ranges={
            name: ControlRange(**record)
            for name, record in job.record(outputs.CONTROL_RANGE.file).items()
        },
        examples=[ExampleTrial(**record) for record in job.record(outputs.EXAMPLE_TRIALS.file)],
    )


if __name__ == "__main__":
    run(main)
