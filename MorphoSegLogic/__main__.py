import sys

from MorphoSegLogic.cli import main

sys.exit(main())
