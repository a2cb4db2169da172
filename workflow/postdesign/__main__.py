import sys

from postdesign.cli import main

sys.exit(main())
