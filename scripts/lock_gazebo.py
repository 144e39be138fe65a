"""Write Gazebo's lock, from what conda-forge has today. Then make the logs again, as docs/gazebo.md says."""

import asyncio
import csv
import io
import os

import rattler

from sack.gazebo.install import CHANNEL, MIRROR, OLDEST_GLIBC
from sack.gazebo.lock import LOCK, Package
from sack.storage.files import write_text

# An older sqlite overwrites the library of libsqlite, and Gazebo's physics then fails to load.
WANTED = ("gz-sim-python=10.1.0", "gz-math-python=9.0.0", "python=3.11", "sqlite>=3.50")
SYSTEM = {"__unix": "0", "__linux": "3.10", "__glibc": ".".join(map(str, OLDEST_GLIBC))}


def main() -> None:
    system = [
        rattler.GenericVirtualPackage(rattler.PackageName(name), rattler.Version(version), rattler.BuildString("0"))
        for name, version in SYSTEM.items()
    ]
    channel = os.environ.get(MIRROR) or CHANNEL
    records = asyncio.run(rattler.solve([channel], WANTED, platforms=["linux-64", "noarch"], virtual_packages=system))
    packages = []
    for each in records:
        if each.noarch.python:
            raise SystemExit(f"{each.file_name} is a noarch Python package, which the lock cannot describe")
        suffix = ".conda" if each.file_name.endswith(".conda") else ".tar.bz2"
        name, version, build = each.file_name.removesuffix(suffix).rsplit("-", 2)
        packages.append(Package(name, version, build, each.subdir, suffix, each.size, each.sha256.hex()))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([Package._fields, *sorted(packages)])
    write_text(LOCK, text.getvalue())


if __name__ == "__main__":
    main()
