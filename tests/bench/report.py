"""Markdown tables, and putting them into the marked places of the docs."""

import re
from statistics import geometric_mean

NO_FIGURE = "-"


def mean(ratios):
    ratios = list(ratios)
    return geometric_mean(ratios) if ratios else None


def figure(value, digits=2):
    return NO_FIGURE if value is None else f"{value:,.{digits}f}"


def against(value, target, digits=2):
    """A figure with the most that it should be."""
    if value is None or target is None:
        return figure(value, digits)
    if value <= target:
        return f"{figure(value, digits)} (≤ {figure(target, digits)})"
    return f"**{figure(value, digits)} (misses {figure(target, digits)})**"


def table(header, rows):
    rule = "|---|" + "--:|" * (len(header) - 1)
    lines = ["| " + " | ".join(row) + " |" for row in [header, *rows]]
    return "\n".join([lines[0], rule, *lines[1:]])


def write_into_docs(root, name, text):
    """Replaces what stands between <!-- bench:NAME --> and <!-- /bench -->."""
    place = re.compile(f"(<!-- bench:{name} -->\n).*?(<!-- /bench -->)", re.DOTALL)
    for page in [*root.glob("*.md"), *root.glob("doc/*.md")]:
        changed, count = place.subn(lambda found: f"{found[1]}{text}\n{found[2]}",
                                    page.read_text(encoding="utf-8"))
        if count > 0:
            page.write_text(changed, encoding="utf-8")
