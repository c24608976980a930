"""Execute one notebook with papermill, in a fresh kernel of this very Python."""

import base64
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from threading import Event, Thread
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

from mortlib._core.errors import MortlibError
from mortlib.book.executing.parameters import by_name, tagged
from mortlib.page import RESULTS_VARIABLE

# Chapters run side by side, and the last digits of a sum must not depend on the number of cores.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# The GNU allocator then reuses a block of paths, and does not ask the system for it afresh.
_KEEP_MEMORY = dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**28))
# Imports make many objects and little garbage, and nobody debugs this kernel.
_LAUNCH = """
import gc, sys
gc.set_threshold(200_000)
sys.modules["debugpy"] = None
from ipykernel.kernelapp import launch_new_instance
launch_new_instance()
"""
_CREDENTIALS = ("HMD_USERNAME", "HMD_PASSWORD")
_LONGEST_SOCKET_PATH = 100
_LINES_OF_CAUSE = 6
#: What JupyterLab collapses in a cell with each tag, so that a notebook reads like its page.
_COLLAPSED = {
    "remove-input": {"source_hidden": True},
    "hide-input": {"source_hidden": True},
    "hide-cell": {"source_hidden": True, "outputs_hidden": True},
}


class ExecutionError(MortlibError):
    """A cell raised an error, or the kernel died."""


@dataclass(frozen=True)
class Executed:
    """An executed notebook, with its tables as CSV by file name, and its headline figures."""

    notebook: str
    tables: dict[str, str]
    headline: dict[str, str]
    #: Any other file that it saved, in Base64.
    files: dict[str, str] = field(default_factory=dict)
    #: The values that the chapter chose for the parameters that were left as None.
    chosen: dict[str, float] = field(default_factory=dict)
    day: str = field(default_factory=lambda: date.today().isoformat())


def execute(
    source: str,
    parameters: Mapping[str, Any],
    *,
    hmd: str | None = None,
    on_cell: Callable[[], object] | None = None,
    stop: Event | None = None,
) -> Executed:
    """Run the notebook whose JSON is ``source``. The notebook holds no time and no machine's path.

    Once ``stop`` is set, the kernel is killed within a second or so.
    """
    with tempfile.TemporaryDirectory(prefix="mortlib-", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder)
        try:
            notebook = papermill.execute_notebook(
                nbformat.reads(source, as_version=4),
                None,
                dict(parameters),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=300,
                kernel_manager_class=_private_kernel(scratch, hmd, stop or Event()),
                shutdown_kernel="immediate",
                coalesce_streams=True,
                on_cell_executed=lambda **_: on_cell and on_cell(),
                # On a busy machine, output can trail a cell by more than the usual four seconds.
                iopub_timeout=120,
            )
        except papermill.PapermillExecutionError as error:
            raise ExecutionError(_cause(error)) from None
        except RuntimeError as error:
            log = scratch / "kernel.log"
            last = log.read_text(errors="replace").splitlines() if log.exists() else []
            advice = f"{error}. If memory ran out, try fewer paths or fewer jobs at once."
            raise ExecutionError("\n".join([advice, *last[-_LINES_OF_CAUSE:]])) from None
        saved = {path.name: path.read_bytes() for path in sorted(scratch.glob("saved/*"))}
    headline = by_name(json.loads(saved.pop("headline.json", "{}")), parameters)
    tables = {name: saved.pop(name).decode() for name in list(saved) if name.endswith(".csv")}
    files = {name: base64.b64encode(content).decode() for name, content in saved.items()}
    return Executed(_tidy(notebook, parameters), by_name(tables, parameters), headline, files)


def _private_kernel(scratch: Path, hmd: str | None, stop: Event) -> type[AsyncKernelManager]:
    """A kernel that none of the user's kernelspecs, start-up files or modules can reach."""
    env = {name: value for name, value in os.environ.items() if name not in _CREDENTIALS}
    env |= _ONE_THREAD | _KEEP_MEMORY
    env |= {RESULTS_VARIABLE: str(scratch / "saved"), "IPYTHONDIR": str(scratch / "ipython")}
    env |= {"MORTLIB_HMD": hmd} if hmd else {}

    class PrivateKernel(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
            self.connection_file = str(scratch / "kernel.json")
            # Kernels that start together can pick the same TCP port, but not the same file.
            if os.name == "posix" and len(bytes(scratch / "socket-1")) < _LONGEST_SOCKET_PATH:
                self.transport, self.ip = "ipc", str(scratch / "socket")

        def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
            options = ["-f", self.connection_file, *(extra_arguments or ())]
            return [sys.executable, "-P", "-c", _LAUNCH, *options]

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            with (scratch / "kernel.log").open("w") as log:
                options |= {"env": env, "cwd": scratch, "stdout": subprocess.DEVNULL, "stderr": log}
                await super().start_kernel(**options)
            process = self.provisioner.process  # type: ignore[union-attr]
            Thread(target=_kill_when_stopped, args=(process, stop), daemon=True).start()

    return PrivateKernel


def _kill_when_stopped(kernel: subprocess.Popen, stop: Event) -> None:
    """A kernel does not hear the terminal's Ctrl-C. Once it is dead, nbclient cleans up."""
    while kernel.poll() is None:
        if stop.wait(0.5):
            kernel.kill()
            return


def _tidy(notebook: NotebookNode, parameters: Mapping[str, Any]) -> str:
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    notebook.metadata = nbformat.from_dict(
        metadata | ({"papermill": {"parameters": dict(parameters)}} if parameters else {})
    )
    for cell in tagged(notebook, "injected-parameters"):
        # Papermill's own spelling escapes a path beyond recognition.
        shown = by_name(dict(parameters), parameters)
        cell.source = "\n".join(f"{name} = {value!r}" for name, value in shown.items())
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
        kept = {key: cell.metadata[key] for key in ("tags", "mystnb") if cell.metadata.get(key)}
        for tag in sorted(_COLLAPSED.keys() & set(kept.get("tags", ()))):
            kept["jupyter"] = _COLLAPSED[tag]
        cell.metadata = nbformat.from_dict(kept)
    return nbformat.writes(nbformat.from_dict(by_name(notebook, parameters))) + "\n"


def _cause(error: papermill.PapermillExecutionError) -> str:
    """The error, the cell's line that led to it and the innermost frame."""
    trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
    lines = re.findall(r"^-+> *\d+ +(.*)", trace, re.M)
    frames = re.findall(r"^File (.*)", trace, re.M)
    message = f"{error.ename}: {error.evalue}".splitlines()[:_LINES_OF_CAUSE]
    where = f"in cell {error.exec_count}: {(lines or error.source.splitlines())[0]}"
    return "\n".join([*message, where, *(f"at {frame}" for frame in frames[-1:])])
