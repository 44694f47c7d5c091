"""The tools under test, and timed, verified round trips through them."""

import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import corpus

# A command is repeated, and its best time kept, until it has had this many runs or seconds.
MOST_RUNS = 5
ENOUGH_SECONDS = {"diff": 1.5, "apply": 10}


@dataclass(frozen=True)
class Tool:
    name: str
    diff: str
    apply: str


@dataclass(frozen=True)
class Result:
    size: int
    diff_time: float
    diff_mib: float
    apply_time: float
    apply_mib: float


VPATCH = "./vpatch -q {old} {patch} {output}"
XDELTA3_APPLY = "xdelta3 -d -D -R -s {old} {patch} {output}"
BSPATCH = "bspatch {old} {output} {patch}"


def vdiff(options, apply=VPATCH):
    return Tool(f"vdiff {options}", f"./vdiff -q {options} {{old}} {{new}} {{patch}}", apply)


def xdelta3(name, options="", apply=XDELTA3_APPLY):
    return Tool(name, f"xdelta3 -e {options} -A -D -s {{old}} {{new}} {{patch}}", apply)


def zstd(level):
    common = "zstd -qq --long=31 --patch-from={old}"
    return Tool(f"zstd-{level}", f"{common} -{level} -T2 {{new}} -o {{patch}}",
                f"{common} -d {{patch}} -o {{output}}")


XDELTA3 = xdelta3("xdelta3")
XDELTA3_9 = xdelta3("xdelta3-9", "-9 -S lzma -B 268435456")
BSDIFF = Tool("bsdiff", "bsdiff {old} {new} {patch}", BSPATCH)
PEERS = [XDELTA3, XDELTA3_9, BSDIFF, zstd(3), zstd(19)]
# No diff tool can write NEW faster than this.
COPY = Tool("cp", "touch {patch}", "cp --reflink=never {new} {output}")


def is_installed(tool):
    return shutil.which(tool.diff.split()[0]) is not None


def recorded(tool_name, pair):
    row = next(row for row in corpus.RECORDED
               if (row["tool"], row["pair"]) == (tool_name, pair.name))
    return Result(int(row["patch_bytes"]), *(float(row[column]) for column in
                                             ("diff_s", "diff_MiB", "apply_s", "apply_MiB")))


class Bench:
    """Runs each tool on each pair once however many tables show it, all inside `scratch`."""

    def __init__(self, cache: Path, scratch: Path, pair_names):
        self.cache = cache
        self.scratch = scratch
        self.pair_names = pair_names
        self.results = {}

    def load(self, pair):
        """Copies a pair to the memory-backed scratch folder."""
        copy = corpus.pair_in(self.scratch, pair.name, pair.group)
        if not copy.new.exists():
            shutil.copyfile(pair.old, copy.old)
            shutil.copyfile(pair.new, copy.new)
        return copy

    def pairs(self, *groups_or_names):
        return [self.load(corpus.release_pair(self.cache, name)) for name in self.pair_names
                if not groups_or_names
                or {name, corpus.RELEASES[name]["group"]} & set(groups_or_names)]

    def write_pair(self, name, old_bytes, new_bytes):
        pair = corpus.pair_in(self.scratch, name, "made")
        pair.old.write_bytes(old_bytes)
        pair.new.write_bytes(new_bytes)
        return pair

    def run(self, tool, pair, timed=True):
        """With `timed` off, the commands run only once."""
        for key in (tool, pair, True), (tool, pair, timed):
            if key in self.results:
                return self.results[key]
        files = {"old": pair.old, "new": pair.new,
                 "patch": self.scratch / "patch", "output": self.scratch / "output"}
        runs = MOST_RUNS if timed else 1
        diff = measure(tool.diff, files, files["patch"], runs, ENOUGH_SECONDS["diff"])
        apply = measure(tool.apply, files, files["output"], runs, ENOUGH_SECONDS["apply"])
        subprocess.run(["cmp", pair.new, files["output"]], check=True)
        result = Result(files["patch"].stat().st_size, *diff, *apply)
        files["output"].unlink()
        print(f"{pair.name:16} {tool.name:40} {result.size:10} B {result.diff_time:8.3f} s "
              f"{result.apply_time:7.3f} s", file=sys.stderr)
        self.results[tool, pair, timed] = result
        return result


def measure(template, files, product, most_runs, enough_seconds):
    """The best wall time, and the largest peak RSS in MiB."""
    command = ["tests/bench/measure"] + [word.format(**files) for word in template.split()]
    times, peaks = [], []
    while len(times) < most_runs and sum(times) < enough_seconds:
        product.unlink(missing_ok=True)
        seconds, kib = subprocess.check_output(command, stdin=subprocess.DEVNULL).split()
        times.append(float(seconds))
        peaks.append(int(kib) / 1024)
    return min(times), max(peaks)
