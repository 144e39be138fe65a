"""The manual's site: `./check` builds the real one, and this shows that a broken link would fail it."""

import re
import shutil
import subprocess
import sys

from sack.config.resources import project_root


def test_broken_links_fail_the_build_and_equations_are_rendered(tmp_path):
    for folder in ("scripts", "docs"):
        (tmp_path / folder).mkdir()
    shutil.copy(project_root() / "scripts" / "manual.py", tmp_path / "scripts")
    (tmp_path / "mkdocs.yml").write_text((project_root() / "mkdocs.yml").read_text().partition("\nnav:")[0])
    (tmp_path / "README.md").write_text("# Top\n[fine](docs/a.md#a) [gone](docs/b.md) [no heading](docs/a.md#b)")
    (tmp_path / "docs" / "a.md").write_text("# A\n[fine](../scripts) [gone](../c.csv)\n\n```math\na_1 * b_2 * c\n```")
    done = subprocess.run([sys.executable, "-m", "mkdocs", "build"], cwd=tmp_path, capture_output=True, text=True)
    warnings = [line for line in done.stderr.splitlines() if line.startswith("WARNING")]
    assert done.returncode and len(warnings) == 3
    assert all(any(target in line for line in warnings) for target in ("b.md", "a.md#b", "c.csv"))
    assert "<msub><mi>b</mi><mn>2</mn></msub>" in (tmp_path / "site" / "a.html").read_text()


def test_the_page_from_the_paper_to_the_code_names_what_exists_and_every_plain_form():
    root = project_root()
    page = (root / "docs" / "paper-to-code.md").read_text()
    tests = "".join(path.read_text() for path in (root / "tests").rglob("test_*.py"))
    places = re.findall(r"`([\w/]+\.py): (\w+)`", page)
    assert len(places) > 25
    for file, name in places:
        assert re.search(rf"(def|class) {name}\b", (root / "src" / "sack" / file).read_text()), (file, name)
    for name in re.findall(r"`((?:test|check)_\w+)`", page):
        assert f"def {name}(" in tests, name
    for name in re.findall(r"^def (\w+)", (root / "src/sack/control/paper/equations.py").read_text(), re.MULTILINE):
        assert f"`{name}`" in page, name
