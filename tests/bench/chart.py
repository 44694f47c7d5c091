"""Draws patch size against diff time as SVG, on logarithmic axes."""

from math import log

FILE_NAME = "size-vs-time.svg"
PANELS = {"code": "Programs", "data": "Other data"}
PANEL_WIDTH, PANEL_HEIGHT = 380, 300
LEFT, TOP, GAP, BOTTOM = 64, 40, 56, 84
TIME_TICKS = [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50]
SIZE_TICKS = [0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7, 10]
OURS, PEER, GRID, INK = "#0b62c4", "#a8480f", "#e2e2e2", "#333"
LETTER_WIDTH, LINE_HEIGHT, RADIUS = 6.6, 12, 4


class Axis:
    def __init__(self, values, ticks, start, end):
        self.low, self.high = min(values) / 1.2, max(values) * 1.2
        self.start, self.end = start, end
        self.ticks = [tick for tick in ticks if self.low <= tick <= self.high]

    def __call__(self, value):
        share = log(value / self.low) / log(self.high / self.low)
        return round(self.start + share * (self.end - self.start), 1)


def text(x, y, words, anchor="middle", colour=INK, extra=""):
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" fill="{colour}"{extra}>{words}</text>'


def dot(x, y, colour, fill):
    return f'<circle cx="{x}" cy="{y}" r="{RADIUS}" stroke="{colour}" fill="{fill}"/>'


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def label(x, y, words, colour, taken, across):
    """Puts a label on the first side of its point that is free, and marks that place taken."""
    width = LETTER_WIDTH * len(words)
    corners = [(x + 7, y - 6), (x - 7 - width, y - 6), (x - width / 2, y + 6), (x - width / 2, y - 18)]
    if colour == OURS:
        corners = corners[2:] + corners[:2]
    boxes = [(left, top, left + width, top + LINE_HEIGHT) for left, top in corners]
    box = min(boxes, key=lambda box: sum(overlap(box, other) for other in taken)
              + 9 * (box[0] < across.start or box[2] > across.end))
    taken.append(box)
    return text(box[0] + width / 2, box[3] - 2, words, colour=colour)


def frame(across, up, title):
    middle = (across.start + across.end) / 2
    for tick in across.ticks:
        yield f'<path d="M{across(tick)} {up.start}V{up.end}" stroke="{GRID}"/>'
        yield text(across(tick), up.start + 16, f"{tick:g}")
    for tick in up.ticks:
        yield f'<path d="M{across.start} {up(tick)}H{across.end}" stroke="{GRID}"/>'
        yield text(across.start - 6, up(tick) + 4, f"{tick:g}", "end")
    yield f'<path d="M{across.start} {up.end}V{up.start}H{across.end}" stroke="{INK}" fill="none"/>'
    yield text(middle, up.end - 14, title, extra=' font-size="14" font-weight="bold"')
    yield text(middle, up.start + 36, "diff time / xdelta3's (left is faster)")


def panel(left, group, series):
    everything = [summary for points, _, _ in series for summary in points.values()]
    across = Axis([each.diff_time for each in everything], TIME_TICKS, left, left + PANEL_WIDTH)
    up = Axis([getattr(each, group) for each in everything], SIZE_TICKS, TOP + PANEL_HEIGHT, TOP)

    def place(summary):
        return across(summary.diff_time), up(getattr(summary, group))

    yield from frame(across, up, PANELS[group])
    line = " ".join(f"{x},{y}" for x, y in map(place, series[0][0].values()))
    yield f'<polyline points="{line}" stroke="{OURS}" fill="none"/>'
    taken = [(x - RADIUS, y - RADIUS, x + RADIUS, y + RADIUS) for x, y in map(place, everything)]
    for points, colour, fill in series:
        for name, summary in points.items():
            yield dot(*place(summary), colour, fill)
            yield label(*place(summary), name, colour, taken, across)


def draw(ours, measured, recorded):
    """Each argument maps names to summaries."""
    series = [(ours, OURS, OURS), (measured, PEER, PEER), (recorded, PEER, "white")]
    legend = ["vdiff's levels", "peers in the same run", "HDiffPatch, from recorded figures"]
    width, height = LEFT + 2 * PANEL_WIDTH + GAP + 20, TOP + PANEL_HEIGHT + BOTTOM
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
             f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">',
             "<title>Patch size against diff time</title>",
             f'<rect width="{width}" height="{height}" fill="white"/>',
             text(-TOP - PANEL_HEIGHT / 2, 20, "patch size / best peer's (lower is smaller)",
                  extra=' transform="rotate(-90)"')]
    for index, group in enumerate(PANELS):
        parts += panel(LEFT + index * (PANEL_WIDTH + GAP), group, series)
    for index, (words, (_, colour, fill)) in enumerate(zip(legend, series)):
        x = LEFT + 140 + index * 180
        parts += [dot(x, height - 20, colour, fill), text(x + 10, height - 16, words, "start")]
    return "\n".join([*parts, "</svg>\n"])
