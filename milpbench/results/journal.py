"""Read `journal.jsonl`, the append-only file that holds everything in a results folder (docs/formats.md)."""

import json
import logging
import math
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, cast

from milpbench.errors import InputError, reading
from milpbench.formats.text import require_version
from milpbench.results.records import STATUSES, Record, is_late

FILE_NAME = "journal.jsonl"
HEADER = {"format": "milpbench-results", "version": 2}
# What runs refer to by key, and the fields that each such note must have.
_NOTE_FIELDS: dict[str, dict[str, type]] = {
    "instance": {"uavs": int, "channels": int, "slots": int, "mask": str},
    "solver": {"parameters": dict, "exact": bool, "built_in": bool},
    "job": {"command": str, "started": str},
    "machine": {},
}
_RUN_FIELDS = {spec.name: cast(type, spec.type) for spec in fields(Record)}
_log = logging.getLogger("milpbench")


@dataclass
class Journal:
    """The content of one or more journals.

    Attributes:
        runs: Every run, oldest first.
        notes: By kind, then by key: an instance's digest, a solver's code, a job's or a machine's id.
        folders: Where they were read from.
    """

    runs: list[Record] = field(default_factory=list)
    notes: dict[str, dict[str, Any]] = field(default_factory=lambda: {kind: {} for kind in _NOTE_FIELDS})
    folders: list[Path] = field(default_factory=list)

    def current(self) -> list[Record]:
        """The latest run in each cell, oldest first."""
        latest = {run.cell: run for run in self.runs}
        return [run for run in self.runs if latest[run.cell] is run]

    def read(self, folder: Path) -> None:
        """Add a folder's journal. A last line without its line end was cut short, and is ignored."""
        path, damaged = folder / FILE_NAME, []
        with reading(path), path.open("rb") as file:
            _check_header(file.readline())
            for number, line in enumerate(file, 2):
                try:
                    if line.endswith(b"\n") and line.strip():
                        self._add(json.loads(line))
                except (ValueError, TypeError, KeyError, AttributeError):
                    damaged.append(number)
        if damaged:
            _log.warning(
                f"{path}: {len(damaged)} damaged line(s), the first being line {damaged[0]}, left out. "
                "Repeat the solve command to redo those runs."
            )
        self.folders.append(folder)

    def _add(self, entry: dict[str, Any]) -> None:
        kind = entry.pop("kind")
        if kind == "forget":
            keys = set(map(tuple, entry["keys"]))
            self.runs = [run for run in self.runs if run.key not in keys]
            return
        if kind == "run" and "late" not in entry:
            late = entry["objective"] is not None and is_late(entry["seconds"], entry["time_limit"])
            entry = {"budget": None, "evaluations": None, "late": late, "curve": ""} | entry
        for name, expected in (_RUN_FIELDS if kind == "run" else _NOTE_FIELDS[kind]).items():
            value = entry[name]
            if not isinstance(value, expected) or (isinstance(value, float) and not 0 <= value < math.inf):
                raise TypeError(name)
        if kind != "run":
            self.notes[kind][entry.pop("key")] = entry
            return
        run = Record(**entry)
        described = run.slot < self.notes["instance"][run.digest]["slots"] and run.code in self.notes["solver"]
        if not described or (run.objective is None) != (STATUSES.index(run.status) > 1):
            raise ValueError(run)
        self.runs.append(run)


def _check_header(line: bytes) -> None:
    try:
        header = json.loads(line)
    except ValueError:
        header = None
    if not isinstance(header, dict) or header.get("format") != HEADER["format"]:
        raise InputError("line 1: not a milpbench journal, or a damaged one. Solve into another folder")
    require_version(header.get("version"), cast(int, HEADER["version"]))
