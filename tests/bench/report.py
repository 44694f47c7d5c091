"""Markdown tables, and putting them into the marked places of the docs."""

import re
from statistics import geometric_mean

NO_FIGURE = "-"
# What checked() has found in the current section.
regressions = []


def mean(ratios):
    ratios = list(ratios)
    return geometric_mean(ratios) if ratios else None


def figure(value, digits=2):
    return NO_FIGURE if value is None else f"{value:,.{digits}f}"


def checked(value, threshold, digits=2):
    """A figure. One over its threshold, which stands a little above the published figure, also
    fails the run."""
    if value is not None and threshold is not None and value > threshold:
        regressions.append(f"{figure(value, digits)} is over {figure(threshold, digits)}")
    return figure(value, digits)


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
