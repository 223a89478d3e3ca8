"""``python -m stdperio_astro`` is the ``stdperio`` command."""

import sys

from ._front.cli import main

if __name__ == "__main__":
    sys.exit(main())
