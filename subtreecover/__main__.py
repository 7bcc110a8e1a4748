"""`python -m subtreecover` is the `subtreecover` command."""

import sys

from subtreecover.cli import main

if __name__ == "__main__":
    sys.exit(main())
