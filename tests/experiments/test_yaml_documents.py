"""YAML keys stay as typed, and a document that is too large is refused before it is built."""

import pytest

from sack import SackError
from sack.config import documents


def test_keys_stay_as_typed_and_values_do_not():
    keys = ["1.1", "1.10", "on", "007", "no", "1e3", "null", "2026-03-04", "1:30"]
    text = "base: &base {" + ", ".join(f"{key}: 1.10" for key in keys) + "}\ncopy: {<<: *base, off: on}"
    assert documents.parse(text, "a")["copy"] == dict.fromkeys(keys, 1.1) | {"off": True}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[" + "1, " * 300_000 + "]", "more than 200,000 values"),
        ("a0: &a0 {a: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}]}}\n" for i in range(60)), "200,000"),
        ("[" * 500, "nested too deeply"),
    ],
    ids=["list", "merges", "depth"],
)
def test_limits_are_checked_before_loading(monkeypatch, text, cause):
    monkeypatch.setattr(documents.yaml, "load", lambda *_: pytest.fail("the document was loaded"))
    with pytest.raises(SackError, match=cause):
        documents.parse(text, "a")
