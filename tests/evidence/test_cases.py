from postdesign.evidence.cases import read_cases
from postdesign.evidence.oracles import ORACLES
from postdesign.evidence.width_oracles import WIDTH_ORACLES
from postdesign.outputs.check import check_study
from studies import problem


def test_every_case_is_a_study_with_a_design_and_an_oracle():
    cases = read_cases()
    for case in cases:
        check_study(problem(case.study))
    assert {case.oracle for case in cases} == {*ORACLES, *WIDTH_ORACLES}
    assert len({case.description for case in cases}) == len(cases)


def test_a_row_replaces_keys_for_itself_alone():
    studies = {case.description: problem(case.study) for case in read_cases()}
    assert studies["t-test, non-inferiority"].model.h1.lower == -0.25
    assert studies["t-test, 3 treated per control"].model.h1.lower == 0
    assert studies["t-test, 3 treated per control"].targets.alpha == 0.05
