"""An evaluation or a comparison as a picture file."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from textwrap import fill

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import get_font_names

from miapp.errors import MiappError
from miapp.evaluation.evaluation import Evaluation, TimeCourse
from miapp.evaluation.rhythms import MAP_LIMIT_PERCENT, Rhythms
from miapp.language import listed, shown, tr
from miapp.palette import CHINESE_FONTS, GREY, series_colour
from miapp.reports.comparison import MAXIMUM_CAVEAT
from miapp.reports.plots import localise_ticks
from miapp.reports.shaped_text import has_no_spaces
from miapp.reports.sheet import MUTED
from miapp.storage.folder import private_file
from miapp.study.comparison import Comparison

_SUFFIXES = (".png", ".pdf", ".svg")
_TIME = tr("Seconds after the cue")
_DASHES = ("-", "--", ":", "-.")


def check_picture_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise MiappError(
            tr("{file} is not a kind of picture that miapp draws.", file=path.name),
            tr("End the name with one of {endings}.", endings=listed(_SUFFIXES)),
        )


def draw_evaluation(method: str, evaluation: Evaluation, rhythms: Rhythms, path: Path) -> None:
    across = max(len(rhythms.classes) + len(rhythms.bands), 3)
    with _picture(path, 2.7 * across, 3 + 2.2 * len(rhythms.sites)) as figure:
        figure.suptitle(
            fill(f"{method}, {evaluation.main.scheme}. {evaluation.score.verdict}", 110)
        )
        grid = figure.add_gridspec(2, height_ratios=(2.8, 2.2 * len(rhythms.sites)))
        top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        chance = evaluation.score.chance
        for axes, measure, level in zip(
            top.subplots(1, 2), ("accuracy", "kappa"), (chance, 0), strict=True
        ):
            _courses(axes, {method: evaluation.course}, measure, level)
        _rhythms(bottom, rhythms)


def draw_comparison(comparison: Comparison, path: Path) -> None:
    summaries, chance = comparison.summaries, comparison.chance
    with _picture(path, 11, max(4, 1.5 + 0.3 * len(summaries))) as figure:
        figure.suptitle(_wrapped(comparison.verdict, 130))
        left, right = figure.subplots(1, 2)
        for place, (name, summary) in enumerate(summaries.items()):
            colour = series_colour(name, place)
            people = [100 * result.score.accuracy for result in comparison.results[name].values()]
            if len(people) > 1:
                heights = place + np.linspace(0.12, 0.35, len(people))
                left.plot(people, heights, ".", color=colour, alpha=0.5)
            left.plot(np.multiply(summary.interval, 100), [place] * 2, color=colour, linewidth=2)
            left.plot(100 * summary.accuracy, place, "o", color=colour)
        left.axvline(100 * chance, color=MUTED, linestyle="--", linewidth=0.8)
        left.set_yticks(range(len(summaries)), [*map(shown, summaries)])
        left.set(xlim=(0, 102), ylim=(len(summaries) - 0.4, -0.6), xlabel=shown(tr("Accuracy (%)")))
        left.set_title(_wrapped(tr("Bars: 95% interval. Small dots: people. Dashed: chance."), 56))
        _courses(right, {name: s.course for name, s in summaries.items()}, "accuracy", chance)
        right.legend(loc="upper left", bbox_to_anchor=(1, 1))  # English


@contextlib.contextmanager
def _picture(path: Path, width: float, height: float) -> Iterator[Figure]:
    check_picture_name(path)
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        fonts = ["DejaVu Sans", *sorted(set(CHINESE_FONTS) & set(get_font_names()))]
        matplotlib.rc("font", family=fonts, size=9)
        matplotlib.rc("axes", titlesize=9, titlelocation="left")
        matplotlib.rc("text", parse_math=False)  # a class may be called anything
        yield (figure := Figure(figsize=(width, height), layout="constrained"))
        localise_ticks(figure)
        with private_file(path) as draft:
            figure.savefig(draft, dpi=130)


def _wrapped(words: str, letters: int) -> str:
    words = shown(words)
    return fill(words, letters // 2 if has_no_spaces(words) else letters)


def _courses(axes: Axes, courses: Mapping[str, TimeCourse], measure: str, chance: float) -> None:
    scale, words = (100, tr("Accuracy (%)")) if measure == "accuracy" else (1, tr("Kappa"))
    for index, (name, course) in enumerate(courses.items()):
        colour, dashes = series_colour(name, index), _DASHES[index // 7 % len(_DASHES)]
        values = np.multiply(getattr(course, measure), scale)
        axes.plot(course.times_s, values, dashes, color=colour, label=shown(name))
        time, value = course.maximum(measure)
        axes.plot(time, scale * value, "^", color=colour)
    axes.axhline(scale * chance, color=MUTED, linestyle="--", linewidth=0.8)
    axes.set(xlabel=shown(_TIME), ylabel=shown(words), title=_wrapped("▲ " + MAXIMUM_CAVEAT, 56))
    axes.set_xlim(left=0)
    axes.set_ylim(top=1.04 * scale)


def _rhythms(figure: SubFigure, rhythms: Rhythms) -> None:
    """Only a command draws them, so they stay English."""
    n_bands, image = len(rhythms.bands), None
    grid = figure.subplots(len(rhythms.sites), n_bands + len(rhythms.classes), squeeze=False)
    for site, line in zip(rhythms.sites, grid, strict=True):
        for (band, erd), axes in zip(rhythms.bands.items(), line, strict=False):
            for index, name in enumerate(rhythms.classes):
                if (curve := erd.curves.get((name, site))) is not None:
                    axes.plot(erd.times, curve, color=series_colour(name, index), label=name)
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set(title=f"{site}\n{band}", ylabel="ERD/ERS (%)")
        for name, axes in zip(rhythms.classes, line[n_bands:], strict=True):
            axes.set(title=f"{site}\nCue: {name}", ylabel="Hz")  # English
            if (power := rhythms.maps.get((name, site))) is not None:
                limits = {"vmin": -MAP_LIMIT_PERCENT, "vmax": MAP_LIMIT_PERCENT, "rasterized": True}
                image = axes.pcolormesh(
                    rhythms.times, rhythms.frequencies, power, cmap="RdBu_r", **limits
                )
    for axes in grid.flat:
        axes.axvline(0, color=MUTED, linewidth=0.8)
    for axes in grid[-1]:
        axes.set_xlabel(_TIME)
    if (key := grid[0, 0].get_legend_handles_labels())[0]:
        figure.legend(*key, loc="outside lower left", ncols=len(key[0]), frameon=False)  # English
    if image is not None:
        words = "Change of power from before the cue (%)"  # English
        figure.colorbar(image, ax=grid[:, -1], label=words)
