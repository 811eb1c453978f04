"""Write to a results folder: one writer at a time, and each run on disk as soon as it ends."""

import hashlib
import json
import logging
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from filelock import FileLock, Timeout

from milpbench.errors import InputError, reading
from milpbench.formats.array_file import instance_arrays, read_arrays, write_arrays
from milpbench.formats.instance_file import DATA_KEYS
from milpbench.formats.writing import write_text
from milpbench.problem.instance import Instance
from milpbench.problem.masks import mask_name
from milpbench.results.journal import FILE_NAME, HEADER, Journal
from milpbench.results.records import Record

_SYNC_PERIOD_S = 1.0
_RECORD_FIELDS = [spec.name for spec in fields(Record)]
_log = logging.getLogger("milpbench")


class Store:
    """An open results folder. Get one from `open_store`."""

    def __init__(self, folder: Path, journal: Journal, file: BinaryIO, command: str) -> None:
        self.folder, self.journal = folder, journal
        self._file, self._synced = file, time.monotonic()
        self._job = {"command": command, "started": datetime.now(UTC).isoformat(timespec="seconds")}
        self._by_key = {run.key: run for run in journal.runs}
        self._by_cell = {run.cell: run for run in journal.runs}

    def describe_instance(self, instance: Instance) -> None:
        """Note its size and keep a copy, so that the folder can be reported on and rechecked by itself."""
        copy = _copy_path(self.folder, instance.digest)
        if not copy.exists():
            write_arrays(copy, instance_arrays(instance))
        if instance.digest not in self.journal.notes["instance"]:
            size = {"uavs": instance.num_uavs, "channels": instance.num_channels, "slots": instance.num_slots}
            self._note("instance", size | {"mask": mask_name(instance)}, instance.digest)

    def describe_solver(self, code: str, parameters: dict[str, Any], *, exact: bool, built_in: bool) -> None:
        """Note what a solver's code stands for."""
        self._note("solver", {"parameters": parameters, "exact": exact, "built_in": built_in}, code)

    def reuse(self, blank: Record) -> bool:
        """Fill the cell from an earlier run with the same key, if there is one. An error is tried again."""
        earlier = self._by_key.get(blank.key)
        if earlier is None or earlier.status == "error":
            return False
        renamed = replace(earlier, instance=blank.instance, solver=blank.solver)
        if self._by_cell.get(blank.cell) != renamed:
            self._append_run(renamed)
        return True

    def forget(self, blanks: Iterable[Record]) -> None:
        """Drop the saved runs with these records' keys for good, so that `reuse` does not find them."""
        keys = {blank.key for blank in blanks} & self._by_key.keys()
        if keys:
            self._write({"kind": "forget", "keys": list(keys)})
            self.journal.runs = [run for run in self.journal.runs if run.key not in keys]
            self._by_key = {run.key: run for run in self.journal.runs}
            self._by_cell = {run.cell: run for run in self.journal.runs}

    def add(self, run: Record, machine: dict[str, str]) -> None:
        """Save a run that has just finished on `machine`."""
        self._append_run(replace(run, job=self._note("job", self._job), machine=self._note("machine", machine)))

    def find(self, blank: Record) -> Record:
        """The run that fills a cell."""
        return self._by_cell[blank.cell]

    def _note(self, kind: str, content: dict[str, Any], key: str = "") -> str:
        key = key or hashlib.sha256(repr(content).encode()).hexdigest()[:8]
        if key not in self.journal.notes[kind]:
            self._write({"kind": kind, "key": key, **content})
            self.journal.notes[kind][key] = content
        return key

    def _append_run(self, run: Record) -> None:
        self._write({"kind": "run", **{name: getattr(run, name) for name in _RECORD_FIELDS}})
        self.journal.runs.append(run)
        self._by_key[run.key] = self._by_cell[run.cell] = run

    def _write(self, entry: dict[str, Any]) -> None:
        line, end = json.dumps(entry, separators=(",", ":")).encode() + b"\n", self._file.tell()
        try:
            while line:
                line = line[self._file.write(line) :]
            if time.monotonic() > self._synced + _SYNC_PERIOD_S:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            self._file.seek(self._file.truncate(end))
            advice = f"{error.strerror}. Finished runs are saved: mend that and repeat the command to resume"
            raise OSError(error.errno, advice, os.fspath(self.folder / FILE_NAME)) from None


@contextmanager
def open_store(folder: Path, command: str) -> Iterator[Store]:
    """Lock and open a results folder, waiting for any other writer. `command` is noted with new runs."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, not a folder for results")
    with reading(folder):
        folder.mkdir(parents=True, exist_ok=True)
    lock, path, journal = FileLock(folder / ".lock"), folder / FILE_NAME, Journal()
    try:
        lock.acquire(timeout=0)
    except Timeout:
        _log.info(f"Another run is writing to {folder}. Waiting for it to end.")
        lock.acquire()
    try:
        if not path.exists() or not path.stat().st_size:
            write_text(path, json.dumps(HEADER) + "\n")
        journal.read(folder)
        with path.open("r+b", buffering=0) as file:
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":
                _end_last_line(file)
            yield Store(folder, journal, file, command)
            os.fsync(file.fileno())
    finally:
        lock.release()


def stored_instance(journal: Journal, digest: str) -> Instance:
    """The copy of an instance in any of the journal's folders."""
    paths = [_copy_path(folder, digest) for folder in journal.folders]
    path = next((path for path in paths if path.exists()), paths[0])
    with reading(path):
        arrays = read_arrays(path)
        data: dict[str, Any] = {key: arrays.get(key) for key in DATA_KEYS}
        data["aci"] = data["aci"] if np.size(data["aci"]) else None
        instance = Instance(**data)
        if instance.digest != digest:
            raise InputError("the content does not match the name. Delete the file and repeat the solve command")
    return instance


def _copy_path(folder: Path, digest: str) -> Path:
    return folder / "instances" / f"{digest}.npz"


def _end_last_line(file: BinaryIO) -> None:
    """Drop a line that was cut short, unless it is the header."""
    file.seek(0)
    if whole := file.read().rfind(b"\n") + 1:
        file.seek(file.truncate(whole))
    else:
        file.write(b"\n")
