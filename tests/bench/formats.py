"""The sections on other patch formats, finders and directories. Each returns Markdown."""

import os
import subprocess
from functools import partial
from pathlib import Path

from corpus import best_peer
from releases import time_ratio
from report import checked, figure, mean, table
from tools import BSDIFF, BSPATCH, VPATCH, XDELTA3, XDELTA3_APPLY, recorded, vdiff, xdelta3

MATCHERS = ["vdelta", "anchor", "chain", "tree", "suffix", "context"]
PARSERS = ["greedy", "lazy", "optimal"]
FINDER_PAIRS = ["rollup-win", "sqlite-wasm", "lodash"]
TREE_PAIRS = ["rollup-win", "typescript", "lodash"]


def size_ratio(bench, tool, peer_name):
    return mean(bench.run(tool, pair, timed=False).size / recorded(peer_name, pair).size
                for pair in bench.pairs("code", "data"))


def formats(bench):
    """A patch in another tool's format is applied by that tool."""
    def time_against(field, tool, peer):
        return time_ratio(bench, field, partial(bench.run, tool), partial(bench.run, peer))

    def tiny_size(options):
        return mean(bench.run(vdiff(options), pair, timed=False).size / best_peer(pair)
                    for pair in bench.pairs("code"))

    rows = [
        ("`-9 --format=vcdiff`: size / xdelta3-9-plain", 0.79,
         size_ratio(bench, vdiff("-9 --format=vcdiff", XDELTA3_APPLY), "xdelta3-9-plain")),
        ("`-9 --format=xdelta3`: size / xdelta3-9", 0.61,
         size_ratio(bench, vdiff("-9 --format=xdelta3", XDELTA3_APPLY), "xdelta3-9")),
        ("vpatch on xdelta3's patches: time / xdelta3", 0.90,
         time_against("apply_time", xdelta3("xdelta3, then vpatch", apply=VPATCH), XDELTA3)),
        ("`-9 --format=bsdiff`: size / bsdiff", 0.84,
         size_ratio(bench, vdiff("-9 --format=bsdiff", BSPATCH), "bsdiff")),
        ("`--format=bsdiff`: diff time / bsdiff", 0.07,
         time_against("diff_time", vdiff("--format=bsdiff", BSPATCH), BSDIFF)),
        ("`--format=tiny`: size / best peer, code", 1.07, tiny_size("--format=tiny")),
        ("`-9 --format=tiny`: size / best peer, code", 1.03, tiny_size("-9 --format=tiny")),
    ]
    return table(["", "ratio"], [[name, checked(value, threshold)] for name, threshold, value in rows])


def finders(bench):
    pairs = bench.pairs(*FINDER_PAIRS)
    rows = []
    for matcher in MATCHERS:
        by_parser = [[bench.run(vdiff(f"--matcher={matcher} --parse={parser}"), pair, timed=False)
                      for pair in pairs] for parser in PARSERS]
        sizes = [mean(result.size / best_peer(pair) for result, pair in zip(results, pairs))
                 for results in by_parser]
        rows.append([f"`{matcher}`", *map(figure, sizes), figure(sizes[-1] / sizes[0]),
                     *(figure(sum(result.diff_time for result in results)) for results in by_parser),
                     figure(max(result.diff_mib for results in by_parser for result in results), 0)])
    return table(["finder", "size / best peer: greedy", "lazy", "optimal", "optimal / greedy",
                  "seconds: greedy", "lazy", "optimal", "RSS, MiB"], rows)


def script_output(name, *arguments, scratch):
    return subprocess.check_output([Path(__file__).parent / name, *arguments], text=True,
                                   env={**os.environ, "TMPDIR": str(scratch)}).strip()


def tiny(bench):
    return script_output("tiny-size", scratch=bench.scratch)


def programs(bench):
    return script_output("program-sizes", scratch=bench.scratch)


def directories(bench):
    return script_output("directories", *(pair.name for pair in bench.pairs(*TREE_PAIRS)),
                         scratch=bench.scratch)
