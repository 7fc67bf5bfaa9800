"""`python -m covidray`, for a Ray job that ships the source in place of installing it."""

import sys

from covidray.cli import main

sys.exit(main())
