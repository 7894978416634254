import sys

from tbua.cli import main

sys.exit(main())
