"""`python -m pypsa_chp` is the same as `pypsa-chp`."""

import sys

from pypsa_chp.cli import main

if __name__ == "__main__":
    sys.exit(main())
