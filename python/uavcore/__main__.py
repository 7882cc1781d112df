"""Runs the command line as `python -m uavcore`."""

import sys

from uavcore.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
