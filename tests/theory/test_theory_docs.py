"""The example in docs/theory.md runs, with its own assertions."""

import re
from pathlib import Path


def test_the_example(capsys):
    page = (Path(__file__).parents[2] / "docs" / "theory.md").read_text(encoding="utf-8")
    scope = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], scope)
    assert "Certificate over 5 stages" in capsys.readouterr().out
    assert scope["obstacle"].clearance(scope["x"]) < 0.1
