"""`python run.py problem=sod`: the `wepinns` command, from a checkout."""

import sys

from wepinns.cli import main

if __name__ == "__main__":
    sys.exit(main())
