"""`python -m MorphoSegLogic`, which is the command `morphoseg`."""

from MorphoSegLogic.cli.process import start

start()
