"""The program that a worker process runs: `python -m milpbench.execution.child SOCKET`."""

import os
import signal
import sys
import time
import traceback
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path

_AWAKE_S = 0.001


def _guard_against_orphans(socket: int) -> None:
    """Fork a process that kills this whole process group once the parent's end of standard input closes.

    A thread could not do it while a solver holds the interpreter lock, and a parent that was killed cannot.
    """
    if os.fork() == 0:
        os.close(socket)
        os.read(0, 1)
        os.killpg(0, signal.SIGKILL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


def _describe(error: BaseException) -> str:
    """One line: the exception, and the last place in the user's code that it passed through."""
    if isinstance(error, SystemExit):
        return f"the solver called exit({error.code!r})"
    package = str(Path(__file__).parents[1])
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not any(part in f.filename for part in (package, "-packages", "<frozen"))]
    place = (own or frames)[-1]
    hint = ". A solver may not change its input: copy the array first" if "read-only" in str(error) else ""
    return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno}){hint}"


def _stay_awake(connection: Connection) -> None:
    """Wait briefly for a request without sleeping: waking an idle virtual core can take longer than a quick run."""
    until = time.perf_counter() + _AWAKE_S
    while not connection.poll() and time.perf_counter() < until:
        os.sched_yield()


def _serve(connection: Connection) -> None:
    """Answer each `Solver` by loading it, and each later request by a run of the solver last loaded."""
    import numpy as np

    from milpbench.catalogue.loading import Ready, load_solver
    from milpbench.catalogue.solver import Solver
    from milpbench.errors import InvalidSolution
    from milpbench.execution.tasks import Reply

    loaded: dict[str, Ready] = {}
    while True:
        _stay_awake(connection)
        request, reply = connection.recv(), Reply()
        started = time.perf_counter()
        try:
            if isinstance(request, Solver):
                function = loaded[request.code] = loaded.get(request.code) or load_solver(request)
            else:
                problem, entropy, time_limit = request
                reply = Reply(replace(function(problem, np.random.default_rng(entropy), time_limit), trace=()))
        except InvalidSolution as error:
            reply = Reply(failure="invalid", message=str(error))
        except BaseException as error:
            reply = Reply(failure="error", message=_describe(error))
        connection.send(replace(reply, seconds=time.perf_counter() - started))


if __name__ == "__main__":
    descriptor = int(sys.argv[1])
    _guard_against_orphans(descriptor)
    os.set_inheritable(descriptor, False)
    _serve(Connection(descriptor))
