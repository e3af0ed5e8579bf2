import sys

from continuation.cli.main import main

sys.exit(main())
