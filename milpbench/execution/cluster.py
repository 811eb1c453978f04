"""Run tasks on a Dask cluster. Each Dask thread watches a `Worker`, so time limits work as they do locally."""

import itertools
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from milpbench.catalogue.solver import package_code
from milpbench.errors import InputError
from milpbench.execution.local import Order
from milpbench.execution.tasks import Reply, Task
from milpbench.execution.worker import Worker

_log = logging.getLogger("milpbench")
_CONNECT_S = 15
_IN_FLIGHT = 1000
_idle: list[Worker] = []  # In the Dask worker's process.


def run_on_cluster(orders: Iterator[Order], address: str) -> None:
    """Run every task. Dask moves the tasks of a lost worker to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("scheduler: Dask is not installed. In the checkout, run: pip install '.[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {address}: {error}") from None
    with client:
        if not client.nthreads():
            _log.info("The scheduler has no workers yet. Waiting for one.")
        handlers, finished = {}, distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for task, handle in itertools.islice(orders, count):
                future = client.submit(_run, _Sealed(task), package_code(), pure=False)
                handlers[future.key] = handle
                finished.add(future)

        try:
            submit(_IN_FLIGHT)
            for future in finished:
                handlers.pop(future.key)(_reply(future, address))
                submit(1)
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.run(_close_idle, on_error="ignore")


class _Sealed:
    """Keeps Dask from taking a dataclass apart in search of futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _reply(future: Any, address: str) -> Reply:
    try:
        return future.result()
    except (CancelledError, ConnectionError):
        raise InputError(f"scheduler: lost {address}. Run the same command to resume") from None
    except Exception as error:
        return Reply(failure="error", message=f"on the cluster: {type(error).__name__}: {error}")


def _run(sealed: _Sealed, expected_code: str) -> Reply:
    if package_code() != expected_code:
        return Reply(failure="error", message="the Dask worker has another version of milpbench")
    try:
        worker = _idle.pop()
    except IndexError:
        worker = Worker()
    try:
        return worker.run(sealed.task)
    finally:
        _idle.append(worker)


def _close_idle() -> None:
    with suppress(IndexError):
        while True:
            _idle.pop().close()
