"""The copies of instances that let a results folder be checked and reported on by itself."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from milpbench.errors import InputError, reading
from milpbench.formats.array_file import instance_arrays, read_arrays, write_arrays
from milpbench.formats.instance_file import DATA_KEYS
from milpbench.problem.instance import Instance


def write_copy(folder: Path, instance: Instance) -> None:
    """Keep the instance's numbers in a results folder."""
    write_arrays(_path(folder, instance.digest), instance_arrays(instance))


def read_copy(folders: Sequence[Path], digest: str) -> Instance:
    """The first sound copy in any of the folders."""
    errors = []
    for folder in folders:
        try:
            return _read(_path(folder, digest), digest)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _read(path: Path, digest: str) -> Instance:
    with reading(path):
        arrays = read_arrays(path)
        data: dict[str, Any] = {key: arrays.get(key) for key in DATA_KEYS}
        if not np.size(data["aci"]):
            data["aci"] = None
        instance = Instance(**data)
        if instance.digest != digest:
            raise InputError("the content does not match the name")
    return instance


def _path(folder: Path, digest: str) -> Path:
    return folder / "instances" / f"{digest}.npz"
