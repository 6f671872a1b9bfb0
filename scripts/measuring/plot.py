"""A line chart, as SVG. Its axes are logarithmic unless it says otherwise."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from xml.sax.saxutils import escape

WIDTH, HEIGHT = 720, 460
FONT = 'font-family="sans-serif" font-size="13"'
COLOURS = ["#0072b2", "#d55e00", "#009e73"]


@dataclass
class Point:
    x: float
    y: float
    # A run that was cut off is drawn hollow.
    is_lower_bound: bool


@dataclass
class Axis:
    title: str
    ticks: Sequence[float]
    pixels: tuple[int, int]
    is_linear: bool = False

    def at(self, value: float) -> float:
        places = (self.ticks[0], value, self.ticks[-1])
        first, own, last = places if self.is_linear else map(math.log, places)
        share = (own - first) / (last - first)
        return round(self.pixels[0] + share * (self.pixels[1] - self.pixels[0]), 1)


def label(x: float, y: float, text: str, style: str = 'text-anchor="middle"') -> str:
    return f'<text x="{x}" y="{y}" {style}>{escape(text)}</text>'


def grid(across: Axis, up: Axis) -> Iterator[str]:
    (left, right), (bottom, top) = across.pixels, up.pixels
    for tick in across.ticks:
        yield f'<path d="M{across.at(tick)} {top}V{bottom}" stroke="#ddd"/>'
        yield label(across.at(tick), bottom + 18, f"{tick:g}")
    for tick in up.ticks:
        yield f'<path d="M{left} {up.at(tick)}H{right}" stroke="#ddd"/>'
        yield label(left - 8, up.at(tick) + 4, f"{tick:g}", 'text-anchor="end"')
    yield label((left + right) / 2, bottom + 40, across.title)
    yield label(-(top + bottom) / 2, 18, up.title, 'text-anchor="middle" transform="rotate(-90)"')


def chart(
    x_title: str, y_title: str, series: Mapping[str, Sequence[Point]], is_x_linear: bool = False
) -> str:
    points = [point for line in series.values() for point in line]
    decades = [math.log10(point.y) for point in points]
    powers = range(math.floor(min(decades)), math.ceil(max(decades)) + 1)
    across = Axis(x_title, sorted({point.x for point in points}), (64, WIDTH - 24), is_x_linear)
    up = Axis(y_title, [10.0**power for power in powers], (HEIGHT - 52, 76))
    shapes = list(grid(across, up))
    for row, ((name, line), colour) in enumerate(zip(series.items(), COLOURS, strict=False)):
        corners = " ".join(f"{across.at(point.x)},{up.at(point.y)}" for point in line)
        shapes.append(f'<polyline points="{corners}" fill="none" stroke="{colour}"/>')
        shapes += [
            f'<circle cx="{across.at(point.x)}" cy="{up.at(point.y)}" r="4" stroke="{colour}" '
            f'fill="{"white" if point.is_lower_bound else colour}"/>'
            for point in line
        ]
        shapes.append(label(64, 22 + 18 * row, name, f'fill="{colour}"'))
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" {FONT}>',
            '<rect width="100%" height="100%" fill="white"/>',
            *shapes,
            "</svg>\n",
        ]
    )
