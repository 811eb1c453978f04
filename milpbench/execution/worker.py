"""The parent's handle on one solver process, which it can kill at any moment.

`multiprocessing` pools would make every calling script need a main guard, cannot start inside a Dask worker,
and leave a plug-in's own subprocesses behind.
"""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing import Pipe
from typing import Any

from milpbench.catalogue.solver import Solver
from milpbench.execution.machine import this_machine
from milpbench.execution.tasks import Reply, Task

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_PLUGIN_LOADING_S, _BUILT_IN_LOADING_S = 60.0, 1200.0
_OUTPUT_KEPT, _OUTPUT_MOST = 200, 10_000_000


def kill_after(time_limit: float) -> float:
    """The seconds after which a solver that has not returned is killed."""
    return 1.1 * time_limit + 2


class Worker:
    """Runs one task at a time. A plug-in never shares a process with another solver."""

    def __init__(self, stop: threading.Event | None = None) -> None:
        self._stop = stop or threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._loaded: Solver | None = None
        self._unloadable: dict[str, Reply] = {}

    def run(self, task: Task, meanwhile: Callable[[], None] = lambda: None) -> Reply:
        """Never raises for anything that the solver does. `meanwhile` is called before each wait for the process."""
        request = task.problem, task.entropy, task.time_limit
        reply = self._load(task.solver, meanwhile) or self._ask(request, kill_after(task.time_limit), meanwhile)
        return replace(reply, machine=this_machine())

    def close(self) -> None:
        """Kill the process and everything that it started."""
        if self._process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.communicate()
            self._connection.close()
            self._output.close()
        self._process = self._loaded = None

    def _load(self, solver: Solver, meanwhile: Callable[[], None]) -> Reply | None:
        """Make `solver` the current one, or say why that failed."""
        if solver.code in self._unloadable or (self._loaded and self._loaded.code == solver.code):
            return self._unloadable.get(solver.code)
        if not (self._loaded and self._loaded.built_in and solver.built_in):
            self._start()
        reply = self._ask(solver, _BUILT_IN_LOADING_S if solver.built_in else _PLUGIN_LOADING_S, meanwhile)
        if reply.failure:
            self.close()
            self._unloadable[solver.code] = Reply(failure="error", message=f"while loading: {reply.message}")
            return self._unloadable[solver.code]
        self._loaded = solver
        return None

    def _start(self) -> None:
        self.close()
        self._connection, theirs = Pipe()
        self._output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115 (lives as long as the process)
        # The child sees the modules that this process sees, in the same order.
        search_path = os.pathsep.join(entry or os.curdir for entry in sys.path)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", "milpbench.execution.child", str(theirs.fileno())],
                stdin=subprocess.PIPE,
                stdout=self._output,
                stderr=self._output,
                pass_fds=[theirs.fileno()],
                env=os.environ
                | dict.fromkeys(_THREAD_VARIABLES, "1")
                | {"PYTHONHASHSEED": "0", "PYTHONPATH": search_path},
                start_new_session=True,
            )

    def _ask(self, request: Any, patience: float, meanwhile: Callable[[], None]) -> Reply:
        assert self._process is not None
        started = time.perf_counter()
        with suppress(ConnectionError):  # The process has ended, which the wait finds and explains.
            self._connection.send(request)
        meanwhile()
        try:
            while not self._connection.poll(0.1):
                if self._process.poll() is not None:
                    raise EOFError
                if self._stop.is_set() or time.perf_counter() > started + patience:
                    return self._abandon("timeout", f"killed after {patience:.3g} s without an answer", started)
                if self._output.seek(0, os.SEEK_END) > _OUTPUT_MOST:
                    self._output.truncate(0)
            return self._with_output(self._connection.recv())
        except (EOFError, ConnectionError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            status = self._process.returncode
            cause = signal.strsignal(-status) if status and status < 0 else f"exit status {status}"
            return self._abandon("error", f"the solver's process ended: {cause}", started)

    def _abandon(self, failure: str, message: str, started: float) -> Reply:
        reply = self._with_output(Reply(failure=failure, message=message, seconds=time.perf_counter() - started))
        self.close()
        return reply

    def _with_output(self, reply: Reply) -> Reply:
        """Add the end of what the solver printed to the message."""
        size = self._output.seek(0, os.SEEK_END)
        if not size:
            return reply
        tail = os.pread(self._output.fileno(), _OUTPUT_KEPT, max(0, size - _OUTPUT_KEPT)).decode(errors="replace")
        self._output.truncate(0)
        return replace(reply, message="; ".join(filter(None, [reply.message, f"printed: {tail.strip()}"])))
