"""Read back what a figure draws."""

import itertools

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.text import Text


def drawn(ax, label):
    """The one artist with this label, on `ax` or its twin."""
    twins = [one for one in ax.figure.axes if one.get_subplotspec() == ax.get_subplotspec()]
    [artist] = [a for one in twins for a in one.get_children() if a.get_label() == label]
    return artist


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def fill(artist):
    return to_hex(np.reshape(artist.get_facecolor(), (-1, 4))[0])


def middles(ax, count):
    """The middle of each of `count` equal steps across the Axes."""
    left, right = ax.get_xlim()
    return left + (np.arange(count) + 0.5) * (right - left) / count


def band(ax, label, count=4):
    """Bottom and top of a filled layer in each step; NaN where it is not drawn."""
    paths = drawn(ax, label).get_paths()
    sides = [pair for path in paths for pair in itertools.pairwise(path.vertices)]
    heights = [
        [a[1] for a, b in sides if min(a[0], b[0]) < x < max(a[0], b[0])] or [np.nan]
        for x in middles(ax, count)
    ]
    return np.array([min(h) for h in heights]), np.array([max(h) for h in heights])


def thickness(ax, label, count=4):
    bottom, top = band(ax, label, count)
    return top - bottom


def steps(ax, label):
    return drawn(ax, label).get_ydata()[::2]


def hours(ax, x):
    """Positions on a time axis, in hours from its left end."""
    return ((np.asarray(x) - ax.get_xlim()[0]) * 24).round(4).tolist()


def bars(ax, label):
    return [hours(ax, path.get_extents().intervalx) for path in drawn(ax, label).get_paths()]


def line_classes(ax):
    """Each line's colour, as the legend explains it."""
    key = ax.get_legend()
    meaning = {
        to_hex(handle.get_color()): text.get_text()
        for handle, text in zip(key.legend_handles[:5], key.get_texts(), strict=False)
    }
    return [meaning.get(to_hex(color)) for color in drawn(ax, "Edges").get_facecolor()]


def text_faults(figure):
    """Texts that leave the figure, and pairs of texts that overlap."""
    figure.draw_without_rendering()
    texts = {text for text in figure.findobj(Text) if text.get_visible() and text.get_text()}
    for ax in figure.findobj(lambda artist: hasattr(artist, "xaxis")):
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            if not (ax.axison and axis.get_visible()):
                texts -= set(axis.findobj(Text))
            shown = axis.get_major_ticks()
            texts -= {label for tick in axis.majorTicks for label in (tick.label1, tick.label2)} - {
                label
                for tick in shown
                if low <= tick.get_loc() <= high
                for label in (tick.label1, tick.label2)
            }
    boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in texts]
    page = figure.bbox
    clipped = [t for t, box in boxes if not all(page.contains(*xy) for xy in box.get_points())]
    pairs = itertools.combinations(boxes, 2)
    return clipped + [(a, b) for (a, one), (b, other) in pairs if one.overlaps(other)]
