from MorphoSegLogic.cli.process import start

start()
