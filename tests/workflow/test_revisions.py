"""Users' runs redo a stage when its revision rises, so a stage whose output changes must raise it."""

import json

import pytest

from tests.workflow.revisions import LIBRARIES, RECORD, measure, unraised


def test_no_stage_gives_another_output_under_the_same_revision(tmp_path):
    recorded = json.loads(RECORD.read_text())
    if (libraries := recorded.pop("libraries")) != LIBRARIES:
        pytest.skip(f"the outputs were recorded with {libraries}")
    now = measure(tmp_path)
    assert unraised(recorded, now) == [], "Raise their revisions in workflow/rules/, then run make revisions."
    assert now == recorded, "Run make revisions."


def test_only_an_output_that_changes_of_itself_needs_a_new_revision():
    old = {"revision": 1, "given": "a", "gave": "b"}
    changes = {"itself": {}, "raised": {"revision": 2}, "follows": {"given": "c"}}
    now = {stage: old | {"gave": "other"} | change for stage, change in changes.items()} | {"same": old, "new": old}
    assert unraised(dict.fromkeys([*changes, "same"], old), now) == ["itself"]
