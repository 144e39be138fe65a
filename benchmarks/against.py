"""The median step of every preset on every robot, here and at another commit, measured in one run."""

import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

from benchmarks import report
from benchmarks.recording import NAMES
from benchmarks.rivals import CHECKOUT, Rival, median_steps
from sack.control.presets import PRESETS


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("commit", help="to compare with. With --models, it must be able to read them")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    archive = subprocess.run(["git", "archive", options.commit], cwd=CHECKOUT, stdout=subprocess.PIPE, check=True)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        rivals = {"there": Rival(Path(folder), {}), "here": Rival(CHECKOUT, {})}
        rows = [
            {"commit": options.commit, "robot": NAMES[robot], "preset": preset}
            | {"there_us": times["there"], "here_us": times["here"], "ratio": f"{times['here'] / times['there']:.2f}"}
            for robot, preset, times in median_steps(rivals, PRESETS, options.models, options.rounds)
        ]
    headings = {"robot": "Robot", "preset": "Preset", "there_us": options.commit, "here_us": "Here", "ratio": "Ratio"}
    report.publish(options, "against", rows, headings)


if __name__ == "__main__":
    main()
