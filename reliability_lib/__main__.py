"""``python -m reliability_lib``, the same as ``reliability-lib``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
