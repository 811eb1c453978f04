"""Run tasks on this machine: one thread watches each worker process."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial

from milpbench.execution.tasks import Reply, Task
from milpbench.execution.worker import Worker

# A task, and what to do with its reply. No two replies are handled at once.
Order = tuple[Task, Callable[[Reply], None]]


def run_locally(orders: Iterator[Order], jobs: int) -> None:
    """Run every task. On Ctrl-C or an error, save what has finished, kill the rest and raise."""
    stop, lock = threading.Event(), threading.Lock()

    def serve() -> None:
        worker = Worker(stop)
        unsaved: list[Callable[[], None]] = []

        def save() -> None:
            """Handle the last reply. That is done just after the next task is sent, so the worker need not wait."""
            if unsaved:
                with lock:
                    unsaved.pop()()

        try:
            while not stop.is_set():
                with lock:
                    order = next(orders, None)
                if order is None:
                    break
                reply = worker.run(order[0], save)
                save()  # Nothing was sent if the solver is known not to load.
                if not (stop.is_set() and reply.failure):
                    unsaved.append(partial(order[1], reply))
        finally:
            worker.close()
            save()

    with ThreadPoolExecutor(jobs) as pool:
        try:
            for thread in as_completed([pool.submit(serve) for _ in range(jobs)]):
                thread.result()
        finally:
            stop.set()
