"""``python -m hlwlib`` is the ``hlwlib`` command."""

from hlwlib._cli import main

raise SystemExit(main())
