"""The renderers keep every string as text, and lay out tables."""

import html
import json
import re
from pathlib import Path
from typing import get_args

import pytest

from postdesign.report.document import (
    Alert,
    Block,
    Cell,
    Code,
    Explorer,
    Figure,
    Heading,
    KeyNumber,
    KeyNumbers,
    LabelledRows,
    Listing,
    Paragraph,
    Quotation,
    Small,
    Strong,
    Table,
    prose,
)
from postdesign.report.renderers.html import as_html, as_html_page
from postdesign.report.renderers.text import as_text
from postdesign.report.words import design_in_words
from postdesign.store.files import read_summary
from studies import ROOT

ODD = "</script><i>\"&amp;' $body \x1b[2J"
# Each kind of block, and how many times its HTML shows the odd string.
BLOCKS = [
    (Heading(ODD), 1),
    (Paragraph([ODD, Strong(ODD), Small(ODD)], anchor=ODD), 4),
    (Quotation([Heading(ODD), Paragraph(ODD)]), 2),
    (Listing(ODD), 1),
    (Alert(ODD, [ODD]), 2),
    (KeyNumbers([KeyNumber(ODD, ODD, ODD)]), 3),
    (LabelledRows([(ODD, ODD)], title=ODD), 3),
    (Table([[ODD]], [[Cell(ODD)], [[ODD, Small(ODD)]]]), 4),
    (Figure(b"", ODD), 2),
    (
        Explorer(
            [Heading(ODD)],
            dict.fromkeys(["power", "alpha", "symbol", "error", "Error"], ODD),
            {"verdict": ODD},
        ),
        7,
    ),
]
SPANNING = Table(
    header=[[Cell("Look", rows=2), Cell("h1", "group", columns=2)], ["Success", "Futility"]],
    rows=[["1", "0.25", "0.1"], ["in all", "0.8", "0.15"]],
    style="long",
    highlighted=[1],
    anchor="stops",
)


def test_every_kind_of_block_is_tried_here():
    assert {type(block) for block, _ in BLOCKS} == set(get_args(Block))


@pytest.mark.parametrize(("block", "times"), BLOCKS)
def test_a_string_stays_text_in_every_block(block, times):
    written = as_html([block])
    assert "<i>" not in written and written.count(html.escape(ODD)) == times
    assert "\x1b" not in as_text([block])


def test_a_page_escapes_its_title_its_code_and_the_explorers_data():
    explorer, _ = BLOCKS[-1]
    page = as_html_page([Heading(ODD, level=1), Paragraph(Code(ODD)), explorer])
    assert f"<title>{html.escape(ODD)}</title>" in page and "<i>" not in page
    assert json.loads(re.search('id="grid">(.*?)</script>', page)[1]) == {"verdict": ODD}


def test_a_table_in_html():
    assert as_html([SPANNING]).replace("\n", "") == (
        '<div class="scroll"><table id="stops" class="looks"><thead>'
        '<tr><th rowspan="2">Look</th><th colspan="2" class="group">h1</th></tr>'
        "<tr><th>Success</th><th>Futility</th></tr></thead>"
        "<tr><td>1</td><td>0.25</td><td>0.1</td></tr>"
        '<tr class="chosen"><td>in all</td><td>0.8</td><td>0.15</td></tr></table></div>'
    )


def test_a_table_in_text():
    assert as_text([SPANNING, Table([], [["a", "b"], ["ccc", "d"]], "text")]).splitlines() == [
        "  Look       h1",
        "        Success  Futility",
        "     1     0.25       0.1",
        "in all      0.8      0.15",
        "",
        "a    b",
        "ccc  d",
    ]


def test_a_labelled_row_wraps_unless_it_holds_a_path():
    words = " ".join(["word"] * 20)
    assert as_text([LabelledRows([("A", words), ("B", Code(words))], "Title")]).splitlines() == [
        "Title",
        f"  A             {words[:84]}",
        f"                {words[85:]}",
        f"  B             {words}",
    ]


def test_the_path_of_the_results_loses_its_control_characters_and_nothing_else():
    summary = read_summary(ROOT / "tests/frozen/means_looks/summary.json")
    text = design_in_words(summary, Path("out/a\x1b[2Jb\nc\x9bd\N{NO-BREAK SPACE}é"))
    assert text.splitlines()[-1] == "  Results       out/a [2Jb c d\N{NO-BREAK SPACE}é"


def test_prose_leaves_out_the_sentences_that_do_not_apply():
    paragraph = Paragraph(prose(["", "One.", "", ["It is ", Strong("two"), "."]]))
    assert as_html([paragraph]) == "<p>One. It is <strong>two</strong>.</p>"
