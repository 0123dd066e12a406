"""`python -m heuristics` is the `rationalize` command."""

import sys

from heuristics.cli.main import main

sys.exit(main())
