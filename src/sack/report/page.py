"""The report: one HTML file that needs no other. The verdicts come first, then each figure and table."""

import base64
import json
from collections import Counter
from pathlib import Path
from typing import Any

import mistune
from markupsafe import Markup

from sack.audit.claims import sources
from sack.audit.claims.spec import SUBJECTS
from sack.audit.claims.verdicts import VERDICTS, judge_all
from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.results import Results, read_table
from sack.experiments.studies.gazebo import layout as gazebo
from sack.figures.registry import ARTIFACTS, Artifact, artifacts_of, gazebo_figures, run_note
from sack.report.templates import fill
from sack.storage.files import write_text

__all__ = ["write_report"]

OPENING = "fig_robustness"
_MEDIA = {".png": "image/png", ".csv": "text/csv", ".tex": "text/plain"}


def write_report(config: Config, results: list[Path], page: Path) -> None:
    given = Results(sources(config).narrowed(config), results)
    verdicts, items = judge_all(given), [_item(each, config) for each in artifacts_of(config)]
    if picture := next(filter(given.holds, gazebo_figures(config)), None):
        after = next(index for index, item in enumerate(items) if item["artifact"].name == "fig08") + 1
        items.insert(after, _gazebo_item(given, picture))
    counts, starred = (Counter(v.verdict for v in verdicts if v.claim.starred or not only) for only in (False, True))
    text = fill(
        "report.html",
        quick=run_note(config),
        unsupported=0 if config.quick else sum(not each.supported for each in verdicts),
        verdicts=verdicts,
        counts=[(name, counts[name], starred[name]) for name in VERDICTS],
        subjects={SUBJECTS[name]: Counter(v.verdict for v in verdicts if v.claim.about == name) for name in SUBJECTS},
        claims=_download(config.results / "claims.csv"),
        opening=next((item for item in items if item["artifact"].name == OPENING), None),
        items=[item for item in items if item["artifact"].name != OPENING],
        robustness=given.robustness().set_index("id").to_dict("index") if config.is_reference else {},
        robots=_robots(config),
        provenance=_provenance(config.results / "provenance.json"),
    )
    write_text(page, text)


def _robots(config: Config) -> list[dict[str, Any]]:
    path = config.results / "robustness_by_robot.csv"
    return read_table(path).to_dict("records") if config.is_reference and _read(path).strip() else []


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise SackError(f"the report needs {path}: {error.strerror}") from error


def _download(path: Path) -> dict[str, str]:
    content = _read(path)
    address = f"data:{_MEDIA[path.suffix]};base64,{base64.b64encode(content).decode()}"
    return {"name": path.name, "address": address, "size": f"{max(len(content) / 1000, 1):.0f} kB"}


def _item(artifact: Artifact, config: Config) -> dict[str, Any]:
    files = {path.suffix: path for path in artifact.outputs(config)}
    item: dict[str, Any] = {"artifact": artifact, "command": artifact.command(config)}
    item["downloads"] = [_download(files[suffix]) for suffix in (".csv", ".tex") if suffix in files]
    if not artifact.is_table:
        return item | {"image": _download(files[".png"])["address"], "caption": artifact.caption(config)}
    caption, _, table = _read(files[".md"]).decode().removeprefix(f"**{artifact.title}.** ").partition("\n\n")
    markdown = mistune.create_markdown(escape=True, plugins=["table"])
    return item | {"caption": Markup(markdown(caption)), "table": Markup(markdown(table))}


def _gazebo_item(results: Results, picture: Path) -> dict[str, Any]:
    """Fig. 8 from Gazebo, which a plain run does not draw, with the verdicts on those runs."""
    artifact, config = ARTIFACTS["fig08_gazebo"], results.config
    tables = [path for name in (gazebo.METRICS, gazebo.CLAIMS) if (path := results.study_file(name))]
    borrowed = "" if picture in artifact.outputs(config) else " It was not run here, and is the committed figure."
    return {
        "artifact": artifact,
        "command": "./reproduce gazebo",
        "downloads": [_download(path) | {"name": f"gazebo_{path.name}"} for path in tables],
        "image": _download(picture)["address"],
        "caption": artifact.caption(config) + borrowed,
    }


def _provenance(path: Path) -> dict[str, Any]:
    """Plain values as they are, and the long ones as indented JSON."""
    if not path.is_file():
        return {}
    try:
        record = dict(json.loads(_read(path)))
    except (ValueError, TypeError) as error:
        raise SackError(f"cannot read {path}: {error}") from error
    long = {key: json.dumps(value, indent=1) for key, value in record.items() if isinstance(value, dict | list)}
    return {"short": {key: value for key, value in record.items() if key not in long}, "long": long}
