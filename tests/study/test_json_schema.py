"""The schema, as an editor would apply it to a file parsed by the usual rules of YAML."""

import json

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from postdesign import StudyError
from running import postdesign
from studies import CO_PRIMARY, STUDIES, T_TEST, TEMPLATES, problem, vary


@pytest.fixture(scope="module")
def editor():
    schema = json.loads(postdesign("schema", cwd=".").stdout)
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_every_shipped_study_passes(editor):
    files = [path for each in (STUDIES, TEMPLATES) for path in each.rglob("*.yaml")]
    errors = {
        f.name: [e.message for e in editor.iter_errors(YAML(typ="safe").load(f))] for f in files
    }
    assert len(files) > 15 and {name: found for name, found in errors.items() if found} == {}


@pytest.mark.parametrize(
    "changes",
    [
        {"targets__alpha": "5%", "simulation__replicates": "1e4"},
        {
            "looks": {"at": 0.5, "success": [None]},
            "futility": {"posterior": [0.1], "binding": True},
        },
        {"prior": {"conjugate": {"mean": 0, "precision": 1, "shape": 1, "scale": 1}}},
        {"sensitivity": {"truth": {"sigma": [1, "uniform(1, 2)"]}, "priors": {"a": "flat"}}},
        {"hypothesis__also": {"lower": 0.1, "probability": 0.5}},
        {"about": {"unit": "kg", "arms": {"control": "placebo"}, "rationale": {"prior": "none"}}},
        {"model__covariates": {"a": "categorical(0.5, 0.3, 0.2)"}, "truth__shared__a": [1, 2]},
    ],
)
def test_what_the_validator_takes_passes(editor, changes):
    problem(T_TEST, **changes)
    editor.validate(vary(T_TEST, **changes))


@pytest.mark.parametrize(
    "study",
    [
        *(vary(T_TEST, **{key: 5}) for key in ("targets__alpha", "targets__pwer", "seeds")),
        vary(T_TEST, model__family="linaer"),
        vary(T_TEST, model__dropout=1),
        vary(T_TEST, truth=None),
        vary(T_TEST, truth__h1=None),
        vary(T_TEST, truth__h0=None),
        vary(T_TEST, hypothesis=None),
        vary(T_TEST, looks={"count": 2.5}),
        vary(T_TEST, looks={"count": 2, "success": "pockock"}),
        vary(T_TEST, sensitivity={"prior": {}}),
        vary(CO_PRIMARY, endpoints__pain__targets={}),
        vary(CO_PRIMARY, correlation=2),
    ],
)
def test_what_the_validator_refuses_is_marked(editor, study):
    with pytest.raises(StudyError):
        problem(study)
    assert not editor.is_valid(study)
