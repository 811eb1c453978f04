"""Versions and hardware, read where and when a solver runs."""

import os
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

from milpbench import __version__

_PACKAGES = ("numpy", "scipy", "numba", "pyomo", "highspy", "pyscipopt")


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def this_machine() -> dict[str, str]:
    """It holds no host or user name, since reports get published."""
    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*:\s*(.+)", cpu_info.read_text()) if cpu_info.exists() else None
    return {
        "processor": model[1] if model else platform.processor() or platform.machine(),
        "cores": str(usable_cores()),
        "memory": f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "milpbench": __version__,
        **{name: version(name) for name in _PACKAGES},
    }
