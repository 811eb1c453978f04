"""The program that a worker process runs: `python -m milpbench.execution.child SOCKET SCRATCH`."""

import os
import sys
from pathlib import Path

from milpbench.execution.family import fork_under_keeper

if __name__ == "__main__":
    descriptor, scratch = int(sys.argv[1]), Path(sys.argv[2])
    del sys.argv[1:]  # A plug-in may parse them.
    os.set_inheritable(descriptor, False)
    fork_under_keeper(descriptor, scratch)

    from milpbench.execution.server import Server  # Only now, so that the keeper stays small.

    Server(descriptor, scratch).serve()
