"""Join the jobs' rows into one table, and delete the run files of jobs that the config no longer has."""

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.storage.files import write_text


def run(config: Config, out: str, *experiments: str) -> None:
    """With no experiment named, it takes all but the optional ones."""
    lines: list[str] = []
    for experiment in experiments or config.default_experiments:
        jobs = config.jobs(experiment)
        for job in jobs:
            path = config.rows_file(job)
            if not path.is_file():
                raise SackError(f"{path} is missing: run the job {job.name} first")
            header, _, rows = path.read_text(encoding="utf-8").partition("\n")
            lines = lines or [header + "\n"]
            if lines[0] != header + "\n":
                raise SackError(f"{path} has other columns than the rest: delete it and run the job {job.name} again")
            lines.append(rows)
        current = [config.run_file(job) for job in jobs]
        for stale in set(current[0].parent.glob("[!.]*.npz")) - set(current):
            stale.unlink(missing_ok=True)
            stale.with_suffix(".csv").unlink(missing_ok=True)
    write_text(out, "".join(lines))
