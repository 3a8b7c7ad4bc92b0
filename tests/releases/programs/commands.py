"""Runs the commands that its argument lists, and prints what each wrote, as JSON.

They share this process, since starting Python would take longer than they do.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from livemap_cli.main import main


def written(command):
    with TemporaryDirectory() as folder:
        output = Path(folder, "output")
        assert main([*command, "-o", str(output)]) == 0
        return output.read_text()


print(json.dumps([written(command) for command in json.loads(sys.argv[1])]))
