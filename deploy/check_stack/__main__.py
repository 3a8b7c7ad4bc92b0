"""Run the compose stack under an engine of its own, and check what a user would see.

Needs root on Debian 12, buildah, mmdebstrap, Java, Maven and Compose v2 or later, but no running
engine and no image registry. Nothing is installed, and the host's network is not touched.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from deploy.check_image import ROOT
from deploy.check_stack import engine, images, mistakes, story
from deploy.check_stack.stack import Stack

_PARTS = {"story": story.check, "downtime": story.check_downtime, "mistakes": mistakes.check}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m deploy.check_stack", description=__doc__)
    parser.add_argument("--compose", default="docker-compose", help="Compose's program")
    parser.add_argument(
        "--folder", type=Path, default=ROOT / ".venv/stack", help="keeps what is slow to make"
    )
    parser.add_argument("--image", type=Path, metavar="TAR", help="livemap's, in place of a build")
    parser.add_argument("--interpreted", action="store_true", help="build it without compiling")
    parser.add_argument("--only", choices=_PARTS, action="append", help="a part to run")
    parser.add_argument("--isolated", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    folder, compose = args.folder.resolve(), shutil.which(args.compose) or args.compose
    image = args.image or folder / "livemap.tar"

    if not args.isolated:
        _require_compose(compose)
        folder.mkdir(parents=True, exist_ok=True)
        engine.fetch(folder)
        images.fetch(folder)
        if not args.image:
            images.build_livemap(folder, image, compiled=not args.interpreted)
        again = [sys.executable, "-m", "deploy.check_stack", *sys.argv[1:], "--isolated"]
        sys.exit(subprocess.call([*engine.ISOLATED, *again]))

    with tempfile.TemporaryDirectory(dir=folder) as name:
        scratch = Path(name)
        with engine.running(folder, scratch) as docker:
            images.load(docker, folder, image)
            for part in args.only or _PARTS:
                with Stack(docker, compose, scratch / part) as stack:
                    _PARTS[part](stack)


def _require_compose(program: str) -> None:
    if not shutil.which(program) or subprocess.check_output(
        [program, "version", "--short"], text=True
    ).startswith("1."):
        sys.exit("`up --wait` needs Compose v2 or later: name its program with --compose")


if __name__ == "__main__":
    main()
