"""Reports rendered from a design with no workflow, and their text."""

import html
import re
from io import BytesIO

from PIL import Image

from postdesign import outputs
from postdesign.outputs.chosen import DesignInMemory
from postdesign.outputs.summary import summarise
from postdesign.records import ControlRange, Description, ExampleTrial, PowerCurve
from postdesign.report.page import build_report
from postdesign.report.renderers.html import as_html_page
from postdesign.report.sections.results import StoredResults
from postdesign.search import algorithm
from postdesign.search.optimise import with_best_rules
from postdesign.store.layout import FIGURE_SOURCES
from postdesign.store.provenance import provenance
from postdesign.trial.simulator import Simulator
from studies import problem


def blank_picture(width=9, height=4):
    Image.new("1", (width, height)).save(png := BytesIO(), "png")
    return png.getvalue()


def report_of(study, check=None):
    """Return a study's report as a document. `check` replaces figures of the confirmation."""
    case = problem(study, simulation__replicates=5_000, confirmation__replicates=5_000)
    case = with_best_rules(case)
    simulator = Simulator(case)
    design = DesignInMemory(case, algorithm.choose(case, simulator), simulator)
    summary, ranges = summarise(design), design.record(outputs.CONTROL_RANGE)
    results = StoredResults(
        name="s",
        summary=summary.updated(confirmation=summary.confirmation.updated(**check or {})),
        study=Description(**design.record(outputs.DESCRIPTION)),
        grid=design.table(outputs.CONTOURS),
        curve=PowerCurve(**design.record(outputs.POWER_CURVE)),
        control_ranges={name: ControlRange(**each) for name, each in ranges.items()},
        examples=[ExampleTrial(**each) for each in design.record(outputs.EXAMPLE_TRIALS)],
        pictures=dict.fromkeys(FIGURE_SOURCES, blank_picture()),
        sources={},
        provenance=provenance(),
    )
    return build_report(results)


def page_of(study, check=None):
    return as_html_page(report_of(study, check))


def part(page, start, end):
    text = re.sub(r"<[^>]*>", " ", page.split(start)[1].split(end)[0])
    return " ".join(html.unescape(text).split())


def protocol(page):
    return part(page, '<blockquote id="protocol">', "</blockquote>")
