"""Flags and output that several commands share."""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_LOG_PERIOD_S = 30


def add_command(commands: Any, name: str, run: Callable[[Namespace], int | None]) -> ArgumentParser:
    """Add a command whose help is the docstring of `run`."""
    text = run.__doc__ or ""
    parser = commands.add_parser(name, help=text.splitlines()[0], description=text)
    parser.set_defaults(run=run)
    return parser


def add_paths(parser: ArgumentParser) -> None:
    """The instances to work on."""
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="an instance file, or a folder to search")


def add_out(parser: ArgumentParser, default: str) -> None:
    """The output folder."""
    parser.add_argument(
        "--out", type=Path, default=Path(default), metavar="DIR", help=f"output folder (default: {default})"
    )


def add_workers(parser: ArgumentParser) -> None:
    """Where the runs go."""
    parser.add_argument("--jobs", type=int, metavar="J", help="worker processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def add_solvers(parser: ArgumentParser, default: str) -> None:
    """Which slot solvers run, and their seed."""
    parser.add_argument(
        "--solver",
        action="append",
        metavar="NAME",
        help=f"a solver such as bnb, 'ao[tau=2]' or solvers/mine.py; may be repeated (default: {default})",
    )
    parser.add_argument("--seed", type=int, default=0, help="random seed (default: 0)")


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Yield a callback for (done, total). Off a terminal, it logs a line now and then."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns: list[Any] = [
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "runs,",
        progress.TimeRemainingColumn(),
        "left",
    ]
    bar = progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, speed_estimate_period=300
    )
    task, started, logged = bar.add_task("", visible=False), 0.0, 0.0

    def update(done: int, total: int) -> None:
        nonlocal started, logged
        now = time.monotonic()
        if done == 0:
            bar.reset(task, total=total, visible=True)
            started = logged = now
        elif not console.is_terminal and now > logged + _LOG_PERIOD_S:
            logged = now
            print(
                f"{done:,} of {total:,} runs, about {(now - started) * (total / done - 1):.0f} s left", file=sys.stderr
            )
        bar.update(task, completed=done)

    with bar:
        yield update


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> None:
    """Aligned columns, with units on a second line. Nothing is ever cut short or wrapped."""
    names, units = zip(
        *((name, bracket.strip() + unit) for name, bracket, unit in (h.partition(" (") for h in header)), strict=True
    )
    heading: list[Sequence[str]] = [names, units] if any(units) else [names]
    widths = [max(map(len, column)) for column in zip(*heading, *rows, strict=True)]
    for row in (*heading, ["-" * width for width in widths], *rows):
        cells = (
            cell.ljust(w) if n < labels else cell.rjust(w) for n, (cell, w) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def report_faults(results: "pd.DataFrame") -> int:
    """Say which runs were skipped or failed, and return the exit status that they call for."""
    from milpbench.harness.records import FAULTS

    groups = list(results[results["objective"].isna()].groupby(["solver", "status"]))
    for (solver, status), runs in groups:
        first = runs.iloc[0]
        place = first["instance"] + (f", slot {first['slot']}" if "slot" in first else "")
        print(f"{solver}: {len(runs):,} x {status}. The first is {place}: {first['message']}", file=sys.stderr)
    return int(results["status"].isin(FAULTS).any() or results["contradiction"].any())
