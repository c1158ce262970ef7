"""A loop's history as SVG."""

import io
from collections.abc import Sequence

from gateway.records import Record


def history_svg(runs: Sequence[Record], units: tuple[str, str]) -> bytes:
    # Only here, in a worker, so that the daemon itself never loads matplotlib.
    from gateway.plots import save
    from gateway.web.history_chart import history_figure

    drawing = io.BytesIO()
    save(history_figure(runs, units), drawing)
    return drawing.getvalue()
