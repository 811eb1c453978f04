import sys

from milpbench.cli import main

sys.exit(main())
