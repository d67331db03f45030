"""``python -m hgsmc_ros`` is the hgsmc command."""

import sys

from hgsmc_ros.cli.main import main

sys.exit(main())
