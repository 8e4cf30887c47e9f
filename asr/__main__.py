"""`python -m asr`."""

from asr.cli import main

raise SystemExit(main())
