"""`python -m gapfit` is the `gapfit` command."""

from gapfit.cli import main

raise SystemExit(main())
