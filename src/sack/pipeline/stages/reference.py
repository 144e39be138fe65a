"""Make a full run the reference: the results that are committed, and that `sack verify` compares with."""

import shutil
from pathlib import Path

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.experiments.stamps import label_of, stamp_file, stamped_in
from sack.pipeline.ownership import delete_if_ours, objection_to_replacing
from sack.storage.files import atomic_path


def run(config: Config, results: list[Path]) -> None:
    """Copy results, with their stamps, into results/reference and figures/reference. Committed studies stay otherwise.

    Another reading's results go into a folder of its name.
    """
    if config.quick:
        raise SackError("a quick run cannot be the reference: leave out --quick")
    copies = {_copy_of(config, path): path for path in results}
    if not _is_from_before_stamps(_copy_of(config, config.metrics_file)):
        for copy in copies:
            if objection := objection_to_replacing(copy):
                raise SackError(f"{copy} {objection}, and would be replaced: move it or delete it")
    for copy, source in copies.items():
        for target, origin in ((stamp_file(copy), stamp_file(source)), (copy, source)):
            with atomic_path(target) as temporary:
                shutil.copyfile(origin, temporary)
    for folder in (config.figures, config.results / "tables"):  # These hold only what a whole run draws.
        for left_over in set(stamped_in(_copy_of(config, folder / "any").parent)) - set(copies):
            delete_if_ours(left_over)


def _copy_of(config: Config, path: Path) -> Path:
    kind, _, rest = str(label_of(config, path)).partition("/")
    folder: Path = getattr(config, kind)
    return folder / "reference" / rest if config.is_reference else folder.parent / "reference" / config.reading / rest


def _is_from_before_stamps(metrics: Path) -> bool:
    return metrics.with_name("provenance.json").is_file() and not stamp_file(metrics).parent.exists()
