"""The typed summary, and its JSON."""

import dataclasses
import json

import pytest
from pydantic import ValidationError

import postdesign
from postdesign.records import Summary
from studies import ROOT

STORED = (ROOT / "tests/store/format_1/summary.json").read_text()


def stored_as(tmp_path, content):
    (tmp_path / "summary.json").write_text(json.dumps(content))
    return tmp_path


def test_an_old_summary_is_written_back_as_it_was():
    assert Summary(**json.loads(STORED)).to_dict() == json.loads(STORED)


def test_keys_from_a_later_release_are_kept(tmp_path):
    later = json.loads(STORED) | {"added": [1, None]}
    later["scenarios"][0]["added"] = {"a": None}
    assert postdesign.load(stored_as(tmp_path, later)).to_dict() == later


def test_no_part_of_a_summary_can_be_changed():
    summary = Summary(**json.loads(STORED))
    with pytest.raises(ValidationError, match="frozen"):
        summary.scenarios[0].rate = 0
    with pytest.raises(TypeError):
        summary.anchors[0] = 1


def test_the_public_attributes_are_plain_data_of_their_own(tmp_path):
    stored = json.loads(STORED)
    result = postdesign.load(stored_as(tmp_path, stored))
    for name in ("n", "gamma", "arms", "total", "anchors", "interval", "confirmation", "warnings"):
        assert getattr(result, name) == stored[name]
    assert json.loads(json.dumps(dataclasses.asdict(result)))["n"] == 35
    result.interval["n"].clear()
    assert result.to_dict() == stored


@pytest.mark.parametrize(
    ("damage", "message"),
    [({"arms": {}}, "lacks 'arms.control'"), ({"gamma": "high"}, "wrong value for 'gamma'")],
)
def test_a_damaged_summary_names_its_key(tmp_path, damage, message):
    with pytest.raises(postdesign.PostdesignError, match=message):
        postdesign.load(stored_as(tmp_path, json.loads(STORED) | damage))
