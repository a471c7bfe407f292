"""``python -m meritcast``."""

from meritcast.cli.main import main

raise SystemExit(main())
