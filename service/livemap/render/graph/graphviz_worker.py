"""The process that `graphviz.run` starts: DOT on standard input, the drawing on standard output.

It is run as a script, and imports nothing of livemap, so that it starts at once.
"""

import os
import signal
import sys


def main(format: str, seconds: int) -> None:
    if sys.platform != "win32":
        signal.alarm(seconds)  # In case the parent is killed before it can end this process.
        os.nice(5)
    try:
        from pygraphviz import AGraph  # type: ignore[import-untyped]
    except ImportError as error:
        sys.exit(
            f"it cannot be loaded ({error}). On Debian or Ubuntu, install "
            "libexpat1 libglib2.0-0 libx11-6 libxext6 libxrender1"
        )
    if format == "png":
        # With no font, a letter is drawn as the same empty box as an unassigned code point.
        probe = AGraph().from_string('graph { "iiiiiiii"; "' + "\u0378" * 8 + '" }')
        probe.layout(prog="dot")
        if len({node.attr["width"] for node in probe}) == 1:
            sys.exit("a PNG needs a font: install one, such as fonts-liberation, or use svg")
    graph = AGraph().from_string(sys.stdin.buffer.read())
    sys.stdout.buffer.write(graph.draw(format=format, prog="dot"))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
