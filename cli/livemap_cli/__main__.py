import sys

from livemap_cli.main import main

sys.exit(main())
