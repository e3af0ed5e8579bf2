import sys

from continuation.cli.main import start

sys.exit(start())
