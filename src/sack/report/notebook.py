"""Run the audit notebook with papermill, and export it as one HTML file that needs no network."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from markupsafe import Markup
from nbconvert import HTMLExporter
from nbconvert.preprocessors import TagRemovePreprocessor
from pygments.formatters import HtmlFormatter

from sack.config.resolved import Config
from sack.core.errors import SackError
from sack.figures.registry import QUICK
from sack.report.templates import fill
from sack.storage.files import write_text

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


def run_audit(config: Config, source: Path, notebook: Path, page: Path) -> None:
    """Run the `source` notebook in the results folder, where it can be run again, with none of the user's profile."""
    if not config.results.is_dir():
        raise SackError(f"there are no results to audit in {config.results}")
    with TemporaryDirectory() as scratch:
        try:
            # Papermill gets no paths, because it takes a brace in one for a parameter.
            executed = papermill.execute_notebook(
                nbformat.read(source, as_version=4),
                None,
                parameters={"settings": config.model_dump_json(), "criteria": str(config.claims_file.absolute())},
                kernel_name="python3",
                kernel_manager_class=_kernel_manager(scratch),
                extra_arguments=[f"--ipython-dir={scratch}", "--InteractiveShellApp.ignore_cwd=True"],
                cwd=config.results,
                progress_bar=False,
                request_save_on_cell_execute=False,
            )
        except papermill.PapermillExecutionError as error:
            raise SackError(f"the audit failed: {error.evalue}") from error
    executed.metadata.papermill["input_path"] = None
    write_text(notebook, nbformat.writes(executed))
    exporter = HTMLExporter(template_name="basic", exclude_input_prompt=True, exclude_output_prompt=True)
    exporter.exclude_anchor_links = True
    exporter.register_preprocessor(TagRemovePreprocessor(remove_cell_tags={"parameters", "injected-parameters"}), True)
    body, _ = exporter.from_notebook_node(executed)
    colours = Markup(HtmlFormatter().get_style_defs(".highlight"))
    write_text(page, fill("audit.html", body=Markup(body), colours=colours, quick=QUICK if config.quick else ""))
