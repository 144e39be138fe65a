"""Fetch the public logs that a manifest lists."""

import os

from sack.config.resolved import Config
from sack.logs.download import GITHUB, download


def run(config: Config, manifest: str, folder: str) -> None:
    for file in download(manifest, folder, base_url=os.environ.get("SACK_LOGS_MIRROR") or GITHUB):
        print(file)
