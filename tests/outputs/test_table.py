"""The table of outputs says what each output really reads, and when it applies."""

import inspect
import re

import numpy as np
import pytest

from postdesign import outputs
from postdesign.outputs import OUTPUTS, PLOTS
from postdesign.outputs.chosen import DesignInMemory
from postdesign.outputs.summary import summarise
from postdesign.pipeline.digests import output_digests, simulation_digests
from postdesign.records import Summary
from postdesign.report.figures.catalogue import FIGURES
from postdesign.search.algorithm import choose
from postdesign.search.lines.pair import design_sample
from postdesign.store.files import read_summary
from postdesign.trial.runs import Run
from postdesign.trial.simulator import Simulator
from studies import CO_PRIMARY, ROOT, problem, vary

FROZEN = ROOT / "tests/frozen"


class Watched(DesignInMemory):
    """Notes the outputs that are read through it, and has another design compute them."""

    def __init__(self, design):
        super().__init__(design.stated, design.plan, design.simulations)
        self.design, self.read = design, set()

    def _result(self, output):
        self.read.add(output)
        return self.design._result(output)


def test_each_output_reads_the_outputs_that_it_declares_and_no_others():
    study = problem(FROZEN / "means_what_if/study.yaml")
    simulator = Simulator(study)
    design = DesignInMemory(study, choose(study, simulator), simulator)
    applying = [output for output in OUTPUTS if output.applies.in_study(study)]
    assert all(output in applying for output in OUTPUTS if output.needs)
    for output in applying:
        watched = Watched(design)
        assert output.code().compute(watched).table
        assert watched.read == set(output.needs), output.name
    watched = Watched(design)
    assert isinstance(summarise(watched), Summary)
    assert watched.read == {output for output in applying if output.is_summarised}


@pytest.mark.parametrize("output", OUTPUTS, ids=lambda output: output.name)
def test_a_rule_takes_the_files_that_its_output_needs_and_writes_its_own(output):
    text = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    rule = text.split(f"use rule job as {output.rule} with:")[1].split("\n\n")[0]
    taken, written = (
        {getattr(outputs, name) for name in re.findall(r"outputs\.(\w+)\.file", part)}
        for part in rule.split("    output:")
    )
    assert written == {output}
    assert taken - {outputs.LINES} == set(output.needs)


def results_and_digests(study, plan, simulator):
    design = DesignInMemory(study, plan, simulator)
    digests = output_digests(study, simulation_digests(study))
    return {
        output.name: ((design.table(output), design.record(output)), digests[output.name])
        for output in OUTPUTS
        if output.applies.in_study(study)
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit",
    [
        {"title": "Another"},
        {"about": {"subjects": "patients", "arms": {"control": "placebo"}}},
        {"bootstrap__resamples": 150},
        {"model__accrual_rate": 20},
        {"truth__others": [{"name": "renamed", "difference": 0.2}]},
        {"truth__others": [{"name": "small", "difference": 0.1}]},
        {"sensitivity__truth": {"difference": [0.4]}},
    ],
    ids=str,
)
def test_an_edit_that_changes_an_output_changes_its_digest(edit):
    stated = vary(
        FROZEN / "means_what_if/study.yaml",
        model__accrual_rate=10,
        truth__others=[{"name": "small", "difference": 0.2}],
    )
    study, edited = problem(stated), problem(stated, **edit)
    plan = choose(study, Simulator(study))
    before, after = (results_and_digests(each, plan, Simulator(each)) for each in (study, edited))
    is_kept = {name: before[name][1] == after[name][1] for name in before}
    assert any(is_kept.values()) and not all(is_kept.values())
    for name in filter(is_kept.get, before):
        np.testing.assert_equal(before[name][0], after[name][0], err_msg=name)


@pytest.mark.parametrize(
    "name",
    [
        "means_history",
        "means_looks",
        "means_what_if",
        "logistic_arms",
        "means_open_m",
        "linear_width",
        "means_width_and_power",
    ],
)
def test_a_condition_is_told_alike_from_a_study_and_from_its_summary(name):
    study, summary = (
        problem(FROZEN / name / "study.yaml"),
        read_summary(FROZEN / name / "summary.json"),
    )
    for each in (*OUTPUTS, *PLOTS.values()):
        assert each.applies.in_study(study) == each.applies.in_summary(summary), each.name


@pytest.mark.parametrize("name", PLOTS)
def test_every_declared_figure_has_a_function_that_takes_a_result(name):
    assert list(inspect.signature(FIGURES[name]).parameters) == ["result"]


def test_the_lines_are_scored_with_the_threshold_that_each_endpoint_was_given():
    study = problem(CO_PRIMARY, endpoints__sleep__alpha=0.1, simulation__replicates=2000)
    simulator = Simulator(study)
    design = DesignInMemory(study, choose(study, simulator), simulator)
    lines, size = design.table(outputs.LINES), design.plan.pair[1]
    levels = lines["level"][lines["scenario"] == "h1"]
    chosen, planned = (
        design_sample(each, simulator, Run("design", study.alternative, size), len(levels)).logits
        for each in (design.plan.applied_to(study), study)
    )
    assert np.array_equal(levels, chosen) and not np.array_equal(levels, planned)
