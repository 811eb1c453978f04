"""Where compiled code is kept on disk. Importing this does not import numba."""

import hashlib
import os
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_COMPILED_FOLDERS = ("kernels", "heuristics", "exact/bnb")


@cache
def cache_folder() -> Path:
    """A writable folder whose name changes whenever any compiled source does.

    numba alone notices an edit to a function's own file, but not to a file that it calls into,
    and stale code could prove a wrong bound.
    """
    stamp = hashlib.sha256(f"{sys.version} {version('numba')}".encode())
    for folder in _COMPILED_FOLDERS:
        for source in sorted((_PACKAGE / folder).glob("*.py")):
            text = source.read_bytes()
            if folder == "kernels" or b"kernels.jit" in text:
                stamp.update(f"{source} {source.stat().st_mtime_ns}".encode() + text)
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    location = Path(home, "milpbench", stamp.hexdigest()[:16])
    try:
        location.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="milpbench-"))
    return location
