"""Named arrays in MATLAB (.mat) and NumPy (.npz) files."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, savemat, whosmat
from scipy.sparse import issparse

from milpbench.errors import InputError
from milpbench.formats.instance_file import DATA_KEYS, FORMAT, VERSION
from milpbench.formats.text import normal_keys
from milpbench.formats.writing import replacing
from milpbench.problem.instance import MAX_VALUES, Instance

SUFFIXES = (".mat", ".npz")


def instance_arrays(instance: Instance) -> dict[str, Any]:
    """The keys of an instance file, with `digest`, and an empty matrix for Null-ACI."""
    arrays = {key: getattr(instance, key) for key in DATA_KEYS}
    arrays["aci"] = np.zeros((0, 0)) if instance.aci is None else instance.aci
    return {"format": FORMAT, "version": float(VERSION), "name": instance.name, "digest": instance.digest, **arrays}


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    """Write in the format that the suffix names."""
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix == ".mat":
            savemat(file, arrays)
        else:
            np.savez(file, **arrays)


def read_arrays(path: Path) -> dict[str, Any]:
    """Variables by `normal_name`, without axes of length one. A lone MATLAB struct stands for its fields."""
    with path.open("rb") as file:
        try:
            found = _read_mat(file) if path.suffix.lower() == ".mat" else _read_npz(file)
        except InputError:
            raise
        except Exception:  # Both readers raise many kinds of error for a damaged file.
            advice = " In MATLAB or Octave, save it with: save -v7" if path.suffix.lower() == ".mat" else ""
            raise InputError(f"damaged, or not in a {path.suffix} format that can be read.{advice}") from None
    if len(found) == 1 and isinstance(only := next(iter(found.values())), dict):
        found = only
    return normal_keys({name: _plain(value) for name, value in found.items()})


def _read_mat(file: Any) -> dict[str, Any]:
    _require_size(sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(file)))
    file.seek(0)
    return {name: value for name, value in loadmat(file, simplify_cells=True).items() if not name.startswith("__")}


def _read_npz(file: Any) -> dict[str, Any]:
    _require_size(sum(member.file_size for member in zipfile.ZipFile(file).infolist()) / 8)
    file.seek(0)
    return dict(np.load(file, allow_pickle=False))


def _require_size(values: float) -> None:
    if values > 2 * MAX_VALUES:
        raise InputError(f"too large: it holds more than {2 * MAX_VALUES:,} numbers")


def _plain(value: Any) -> Any:
    value = value.toarray() if issparse(value) else value
    if not isinstance(value, np.ndarray | np.generic):
        return value
    return value.item() if value.size == 1 else value.squeeze()
