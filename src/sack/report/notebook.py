"""Run the audit notebook with papermill, and export it as one HTML file that needs no network."""

import os
from tempfile import TemporaryDirectory
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from markupsafe import Markup
from nbconvert import HTMLExporter
from nbconvert.preprocessors import TagRemovePreprocessor
from pygments.formatters import HtmlFormatter

from sack.config.resolved import Config
from sack.config.resources import project_root
from sack.core.errors import SackError
from sack.figures.registry import QUICK
from sack.report.templates import fill
from sack.storage.files import atomic_path, write_text

__all__ = ["run_audit"]

SOCKET_PATH = 90  # Characters. The path of a Unix socket may have about 100.


def _kernel_manager(sockets: str) -> type[AsyncKernelManager]:
    """Starts the running interpreter, whatever kernels the user has registered, and opens no port where it need not."""
    local = (
        {"transport": "ipc", "ip": os.path.join(sockets, "k")}
        if len(sockets) < SOCKET_PATH and os.name == "posix"
        else {}
    )

    class ThisPython(AsyncKernelManager):
        def __init__(self, **keywords: Any) -> None:
            super().__init__(**keywords, **local, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))

    return ThisPython


def run_audit(config: Config) -> None:
    """Write audit.ipynb and audit.html into the results folder, where the notebook can be run again."""
    if not config.results.is_dir():
        raise SackError(f"there are no results to audit in {config.results}")
    with atomic_path((config.results / "audit.ipynb").resolve()) as temporary, TemporaryDirectory() as sockets:
        try:
            executed = papermill.execute_notebook(
                project_root() / "workflow" / "notebooks" / "audit.ipynb",
                temporary,
                parameters={"settings": config.model_dump_json()},
                kernel_name="python3",
                kernel_manager_class=_kernel_manager(sockets),
                cwd=config.results,
                progress_bar=False,
                request_save_on_cell_execute=False,
            )
        except papermill.PapermillExecutionError as error:
            raise SackError(f"the audit failed: {error.evalue}") from error
    exporter = HTMLExporter(template_name="basic", exclude_input_prompt=True, exclude_output_prompt=True)
    exporter.exclude_anchor_links = True
    exporter.register_preprocessor(TagRemovePreprocessor(remove_cell_tags={"parameters", "injected-parameters"}), True)
    body, _ = exporter.from_notebook_node(executed)
    colours = Markup(HtmlFormatter().get_style_defs(".highlight"))
    page = fill("audit.html", body=Markup(body), colours=colours, quick=QUICK if config.quick else "")
    write_text(config.results / "audit.html", page)
