"""Fetch the public logs that manifests list."""

import os

from sack.core.errors import SackError
from sack.logs.download import GITHUB, download


def run(*manifests_and_folders: str) -> None:
    """Each manifest is followed by its folder. One that fails does not stop the next."""
    base_url, failures = os.environ.get("SACK_LOGS_MIRROR") or GITHUB, []
    for manifest, folder in zip(manifests_and_folders[::2], manifests_and_folders[1::2], strict=True):
        try:
            print(*download(manifest, folder, base_url=base_url), sep="\n")
        except SackError as error:
            failures.append(str(error))
    if failures:
        raise SackError("\n".join(failures))
