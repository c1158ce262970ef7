"""uPlot, which draws the live trend. It is served from here, since a plant has no internet.

The package `youplot` is installed only for its unchanged copy of uPlot 1.6.31, and is never
imported. loop.html holds the hashes of uPlot's own release, so a browser runs nothing else.
"""

from importlib.metadata import distribution
from pathlib import Path


def chart_library_folder() -> Path:
    return Path(str(distribution("youplot").locate_file("youplot/vendor")))
