"""Matplotlib's figures in the language that is shown, and as a part of a page."""

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.platypus import Flowable

from miapp.language.speaking import current, load
from miapp.reports import fonts
from miapp.reports.shaped_text import missing_font_in_words

_OVERHANG = 10  # points by which a label may be longer than its plot, at each end


class _LocalNumbers(ScalarFormatter):
    def __call__(self, value: float, place: int | None = None) -> str:
        english, language = super().__call__(value, place), load(current())
        return english if language is None else language.number(english)


def localise_ticks(figure: Figure) -> None:
    for plot in figure.axes:
        for axis in (plot.xaxis, plot.yaxis):
            if isinstance(axis.get_major_formatter(), ScalarFormatter):
                axis.set_major_formatter(_LocalNumbers())


class Plots(Flowable):
    """Rendered when its page is, by which time the caller has drawn on the axes."""

    def __init__(self, figure: Figure) -> None:
        super().__init__()
        self._figure = figure
        self.width, self.height = 72 * figure.get_figwidth(), 72 * figure.get_figheight()

    def draw(self) -> None:
        figure, canvas = self._figure, FigureCanvasAgg(self._figure)
        localise_ticks(figure)
        words = "".join(text.get_text() for text in figure.findobj(Text))
        if missing := missing_font_in_words(words, False, in_plot=True):
            figure.text(0, 0, missing, size=6.5, va="bottom")
        for text in figure.findobj(Text):
            text.set_fontfamily([*text.get_fontfamily(), *fonts.families_for(text.get_text())])
        for plot in figure.axes:
            _fit_labels(plot, overhang=_OVERHANG * figure.dpi / 72)
        pixels, size = canvas.print_to_buffer()
        picture = Image.frombytes("RGBA", size, pixels).convert("RGB")
        self.canv.drawImage(ImageReader(picture), 0, 0, self.width, self.height)


def _fit_labels(plot: Axes, overhang: float) -> None:
    """A plot has its place on the page, so words that are too long for it are set smaller."""
    width, height = plot.bbox.size
    own = [child for child in plot.get_children() if isinstance(child, Text)]  # titles among them
    for text in (*own, plot.xaxis.label):
        _shrink(text, text.get_window_extent().width, width + overhang)
    _shrink(plot.yaxis.label, plot.yaxis.label.get_window_extent().height, height + 4 * overhang)


def _shrink(text: Text, length: float, room: float) -> None:
    if length > room:
        text.set_fontsize(text.get_fontproperties().get_size_in_points() * room / length)
