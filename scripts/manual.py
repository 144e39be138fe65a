"""MkDocs hooks, which make a site of pages that are written to be read in the repository.

The README becomes the first page. A file outside docs/ that a page links to is copied in under project/, and a folder
becomes a list of its files. Equations become MathML, which browsers show with no script and no network. A link to
something that does not exist is left as it is, so that MkDocs reports it.
"""

import posixpath
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
CODE_OR_LINK = re.compile(r"```.*?```|(?<=\]\()(?P<path>[^)#:\s]+)(?=[)#])", re.DOTALL)
EQUATIONS = re.compile(r"^(?P<indent> *)```math\n(?P<lines>.*?)\n *```", re.DOTALL | re.MULTILINE)


def place_of(path: str) -> str:
    """Where a path of the repository is in the site."""
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return f"project/{path}" + "/index.md" * (ROOT / path).is_dir()


def on_files(files: Files, config: Any) -> Files:
    waiting = ["README.md", *(f"docs/{page.src_uri}" for page in files.documentation_pages())]
    seen = set(waiting)

    def relinked(match: re.Match[str], source: str, folder: str) -> str:
        target = posixpath.normpath(posixpath.join(folder, match["path"] or ""))
        if not match["path"] or target.startswith("..") or not (ROOT / target).exists():
            return match[0]
        if target not in seen:
            seen.add(target)
            waiting.append(target)
        return posixpath.relpath(place_of(target), posixpath.dirname(place_of(source)) or ".")

    while waiting:
        source = waiting.pop()
        path, file = ROOT / source, files.get_file_from_path(place_of(source))
        if file is None:
            files.append(file := File.generated(config, place_of(source), abs_src_path=str(path)))
        if path.is_dir():
            names = sorted(each.name for each in path.iterdir() if not each.name.startswith((".", "__")))
            text, folder = "\n".join([f"# {source}\n", *(f"- [`{name}`]({name})" for name in names)]), source
        elif path.suffix == ".md":
            text, folder = path.read_text(encoding="utf-8"), posixpath.dirname(source)
        else:
            continue
        file.content_string = CODE_OR_LINK.sub(lambda match, s=source, f=folder: relinked(match, s, f), text)
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The MathML is kept out of Markdown's sight until the page is HTML."""
    return EQUATIONS.sub(lambda match: f"{match['indent']}equation:{match['lines'].encode().hex()}", markdown)


def on_page_content(html: str, **_: Any) -> str:
    def mathml(match: re.Match[str]) -> str:
        return f'<div class="equation">{convert(bytes.fromhex(match[1]).decode(), display="block")}</div>'

    return re.sub(r"<p>equation:([0-9a-f]+)</p>", mathml, html)
