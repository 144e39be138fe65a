"""A copy of the project in which Snakemake and the stamps are real, and each stage only writes placeholders."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

from sack.config.resources import project_root

PLACEHOLDERS = """

def _keywords(function, files):
    return files


def _function_of(name):
    def stage(config, *words, **files):
        time.sleep(float(os.environ.get("STAGE_SECONDS", 0)))
        for draft in [path for paths in files.values() for path in paths if path.parent.name.endswith(".part")]:
            if draft.suffix:
                draft.write_text(f"verdict\\n{draft.name} {time.time() if name == 'timing' else ''}\\n")
            else:
                draft.mkdir()

    return stage
"""


class Project:
    def __init__(self, root):
        self.root, self.out = root / "project", root / "out {put}"
        self.root.mkdir()
        for name in ("src", "workflow", "profiles", "config", "data/gazebo"):
            shutil.copytree(project_root() / name, self.root / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in (
            "Snakefile",
            "environment.yml",
            *(f"data/{path.name}" for path in project_root().glob("data/manifest*")),
        ):
            shutil.copy(project_root() / name, self.root / name)
        with (self.root / "src/sack/pipeline/jobs.py").open("a") as file:
            file.write(PLACEHOLDERS)

    def environment(self, **changes):
        kept = {key: value for key, value in os.environ.items() if not key.startswith("SACK_")}
        return kept | {"PYTHONPATH": str(self.root / "src"), "SLURM_CONF": os.devnull} | changes

    def command(self, *arguments):
        return [sys.executable, "-m", "sack.cli", "reproduce", "--out", self.out, *arguments]

    def run(self, command, status=0, **variables):
        environment = self.environment(**variables)
        done = subprocess.run(command, env=environment, cwd=self.root, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def reproduce(self, *arguments, status=0, **variables):
        return self.run(self.command(*arguments), status, **variables)

    def planned(self, *arguments):
        """The number of jobs of each rule."""
        counts = dict(re.findall(r"^(\w+) +(\d+)$", self.reproduce("--dry-run", *arguments), re.MULTILINE))
        return {rule: int(count) for rule, count in counts.items() if rule not in ("all", "total")}

    @contextmanager
    def edited(self, name, addition=b"\n# An edit.\n"):
        """The file keeps its date."""
        path = self.root / name
        text, stat = path.read_bytes(), path.stat()
        path.write_bytes(text + addition)
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
        try:
            yield
        finally:
            path.write_bytes(text)

    @contextmanager
    def upgraded(self, package):
        """The record of a newer release comes first on the path. The code that is imported stays the same."""
        record = self.root / "src" / f"{package}-999.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 999\n")
        try:
            yield
        finally:
            shutil.rmtree(record)


def finished(root, *arguments):
    project = Project(root)
    project.reproduce(*arguments)
    return project
