"""The sections on the native format and the release pairs. Each returns Markdown."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Optional

import chart
from corpus import RELEASES, best_of_all, best_peer
from report import NO_FIGURE, checked, figure, mean, table
from tools import COPY, PEERS, XDELTA3, is_installed, recorded, vdiff

LEVELS = range(1, 10)
RECORDED_ONLY = ["hdiffz-fast", "hdiffz-zstd", "hdiffz-best"]
# Below this size a time is mostly the start of a process.
TIMED_FROM_BYTES = 1_000_000


@dataclass(frozen=True)
class Summary:
    code: Optional[float] = None
    data: Optional[float] = None
    diff_time: Optional[float] = None
    apply_time: Optional[float] = None
    diff_mib: Optional[float] = None
    apply_mib: Optional[float] = None


MAIN_LEVELS = [1, 5, 9]
# A little above the published figures, and further for times, which vary more.
THRESHOLDS = {
    1: Summary(1.33, 1.62, 0.13, 0.24, 215, 11),
    5: Summary(0.31, 0.80, 0.35, 0.48, 300, 16),
    9: Summary(0.25, 0.75, 2.3, 1.4, 650, 36),
}
SUMMARY_HEADER = ["size / best peer: code", "data", "diff time / xdelta3", "apply time / xdelta3",
                  "diff RSS, MiB", "apply RSS, MiB"]


def timed_pairs(bench):
    return [pair for pair in bench.pairs("code", "data")
            if pair.new.stat().st_size >= TIMED_FROM_BYTES]


def time_ratio(bench, field, result_of, baseline_of):
    return mean(getattr(result_of(pair), field) / getattr(baseline_of(pair), field)
                for pair in timed_pairs(bench))


def summarise(bench, result_of, baseline_of):
    results = [result_of(pair) for pair in bench.pairs("code", "data")]
    return Summary(
        *(mean(result_of(pair).size / best_peer(pair) for pair in bench.pairs(group))
          for group in ("code", "data")),
        *(time_ratio(bench, field, result_of, baseline_of) for field in ("diff_time", "apply_time")),
        max((result.diff_mib for result in results), default=None),
        max((result.apply_mib for result in results), default=None))


def summary_of(bench, tool):
    return summarise(bench, partial(bench.run, tool), partial(bench.run, XDELTA3))


def level_summary(bench, level):
    return summary_of(bench, vdiff(f"-{level}"))


def peer_summaries(bench):
    """The peers that were run, and those whose figures are recorded."""
    return ({tool.name: summary_of(bench, tool) for tool in PEERS if is_installed(tool)},
            {name: summarise(bench, partial(recorded, name), partial(recorded, XDELTA3.name))
             for name in RECORDED_ONLY})


def cells(summary, thresholds=Summary()):
    return [checked(value, getattr(thresholds, field), 0 if field.endswith("mib") else 2)
            for field, value in vars(summary).items()]


def levels(bench):
    rows, previous = [], None
    for level in LEVELS:
        total = sum(bench.run(vdiff(f"-{level}"), pair).size for pair in bench.pairs("code", "data"))
        rows.append([f"`-{level}`", checked(total, previous, 0),
                     *cells(level_summary(bench, level), THRESHOLDS.get(level, Summary()))])
        previous = total
    return table(["level", "bytes, all nine", *SUMMARY_HEADER], rows)


def peers(bench):
    measured, from_record = peer_summaries(bench)
    floor = Summary(apply_time=copy_time_ratio(bench))
    return table(["tool", *SUMMARY_HEADER],
                 [*([name, *cells(summary)] for name, summary in measured.items()),
                  *([f"{name} (recorded)", *cells(summary)] for name, summary in from_record.items()),
                  ["`cp` of NEW", *cells(floor)]])


def copy_time_ratio(bench):
    return time_ratio(bench, "apply_time", partial(bench.run, COPY), partial(bench.run, XDELTA3))


def sizes(bench):
    rows = []
    for pair in bench.pairs():
        fast, default, best = (bench.run(vdiff(f"-{level}"), pair).size for level in MAIN_LEVELS)
        peer, tool = best_of_all(pair)
        rows.append([pair.name, f"{pair.new.stat().st_size:,}", tool, f"{peer:,}", f"{fast:,}",
                     f"{bench.run(vdiff('--compat=1.0'), pair, timed=False).size:,}",
                     checked(default, int(RELEASES[pair.name]["threshold"]), 0),
                     checked(best, default, 0), figure(default / peer, 2 if default > peer / 20 else 4)])
    return table(["pair", "NEW", "best peer", "its patch", "`-1`", "`--compat=1.0`", "`-5`", "`-9`",
                  "`-5` / best peer"],
                 rows)


def times(bench):
    tools = [XDELTA3, *(vdiff(f"-{level}") for level in MAIN_LEVELS)]
    names = ["xdelta3", *(f"`-{level}`" for level in MAIN_LEVELS)]
    return table(["pair", f"diff: {names[0]}", *names[1:], f"apply: {names[0]}", *names[1:],
                  "apply RSS at `-5`, MiB"],
                 [[pair.name,
                   *(figure(1000 * bench.run(tool, pair).diff_time, 0) for tool in tools),
                   *(figure(1000 * bench.run(tool, pair).apply_time, 0) for tool in tools),
                   figure(bench.run(vdiff("-5"), pair).apply_mib, 0)]
                  for pair in bench.pairs()])


def draw_chart(bench):
    if not (timed_pairs(bench) and bench.pairs("code") and bench.pairs("data")):
        return NO_FIGURE
    ours = {f"-{level}": level_summary(bench, level) for level in LEVELS}
    Path(chart.FILE_NAME).write_text(chart.draw(ours, *peer_summaries(bench)), encoding="utf-8")
    return f"![Patch size against diff time]({chart.FILE_NAME})"
