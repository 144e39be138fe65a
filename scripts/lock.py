"""Write requirements.lock: the installed version of everything that pyproject.toml needs, its extras included.

Run it in .venv after installing or upgrading a package. Build tags such as "+cpu" are dropped, and torch's CUDA
libraries are left for torch itself to pin, so that one lock serves every build of torch. Lines of the old lock that
are only for another Python or platform are kept.

What only the extra `ros` needs goes in requirements-ros.lock, if that extra is installed. It has wheels for fewer
platforms, and must stay out of an environment that uses a ROS of its own.
"""

import tomllib
from collections import defaultdict
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]
HEADER = "# Written by scripts/lock.py. The exact version of every package, for Python 3.11 and newer."
ROS_HEADER = "# Written by scripts/lock.py. ROS 2 as wheels: what the extra `ros` adds to requirements.lock."
CUDA_LIBRARIES = ("nvidia-", "cuda-", "triton")


def needed(ros: bool) -> dict[str, set[str]]:
    """Each package, with the conditions under which something asks for it. The empty condition means always."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    groups = [project["dependencies"], *(group for name, group in extras.items() if ros or name != "ros")]
    queue = [Requirement(line) for group in groups for line in group]
    conditions: dict[str, set[str]] = defaultdict(set)
    seen = set()
    while queue:
        requirement = queue.pop()
        name, marker = canonicalize_name(requirement.name), str(requirement.marker or "")
        if name == project["name"] or name.startswith(CUDA_LIBRARIES):
            continue
        conditions[name].add("" if "extra" in marker else marker)
        for extra in {"", *requirement.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                children = map(Requirement, metadata.requires(name) or ())
                queue += [child for child in children if not child.marker or child.marker.evaluate({"extra": extra})]
    return conditions


def write(lock: Path, header: str, packages: dict[str, set[str]]) -> None:
    old = {Requirement(line): line for line in lock.read_text(encoding="utf-8").splitlines()[1:]}
    lines = {pin.name: line for pin, line in old.items() if pin.marker and not pin.marker.evaluate()}
    for name, conditions in packages.items():
        marker = "" if "" in conditions else " ; " + " or ".join(sorted(conditions))
        lines[name] = f"{name}=={Version(metadata.version(name)).public}{marker}"
    lock.write_text("\n".join([header, *(lines[name] for name in sorted(lines))]) + "\n", encoding="utf-8")


def main() -> None:
    common = needed(ros=False)
    write(ROOT / "requirements.lock", HEADER, common)
    if any(metadata.distributions(name="ros-rclpy")):
        added = {name: conditions for name, conditions in needed(ros=True).items() if name not in common}
        write(ROOT / "requirements-ros.lock", ROS_HEADER, added)


if __name__ == "__main__":
    main()
