"""The benchmark. `make bench` runs it in the build folder; doc/benchmarks.md gives the method."""

import argparse
import importlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import chart
import corpus
import extremes
import formats
import releases
import report
from tools import Bench

ROOT = Path(__file__).resolve().parents[2]
MEMORY_BACKED = "/dev/shm"


def machine(_bench):
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    versions = []
    for command in "./vdiff", "xdelta3", "zstd":
        if shutil.which(command):
            said = subprocess.check_output([command, "-V" if command == "xdelta3" else "--version"],
                                           stderr=subprocess.STDOUT, text=True)
            versions.append(Path(command).name + " " + re.search(r"\d+\.\d+\.\d+", said)[0])
    return (f"Measured on {len(os.sched_getaffinity(0))} cores of "
            f"{model[1] if model else os.uname().machine}, with {', '.join(versions)}.")


SECTIONS = {
    "machine": machine,
    "sizes": releases.sizes,
    "times": releases.times,
    "large": extremes.large,
    "levels": releases.levels,
    "peers": releases.peers,
    "chart": releases.draw_chart,
    "memory": extremes.memory,
    "unrelated": extremes.unrelated,
    "linear": extremes.linear,
    "formats": formats.formats,
    "tiny": formats.tiny,
    "directories": formats.directories,
    "finders": formats.finders,
    "programs": formats.programs,
}
for page in sorted(Path(__file__).parent.glob("*.py")):
    if page.name != Path(__file__).name:
        SECTIONS.update(getattr(importlib.import_module(page.stem), "SECTIONS", {}))


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"default: all of {' '.join(SECTIONS)}")
    parser.add_argument("--pairs", type=lambda names: names.split(","), default=list(corpus.RELEASES),
                        help=f"default: {','.join(corpus.RELEASES)}")
    parser.add_argument("--write", action="store_true", help="put the results into the docs")
    arguments = parser.parse_args()
    unknown = set(arguments.sections) - set(SECTIONS) | set(arguments.pairs) - set(corpus.RELEASES)
    if unknown:
        parser.error(f"unknown: {' '.join(sorted(unknown))}; --help lists sections and pairs")
    if arguments.write and set(arguments.pairs) != set(corpus.RELEASES):
        parser.error("the docs hold figures over all pairs, so --write cannot go with --pairs")
    return arguments


def run_section(name, bench, write):
    """A failure costs only its own section."""
    start = time.monotonic()
    report.regressions.clear()
    try:
        text = SECTIONS[name](bench)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"## {name}\n\nFAILED: {error}\n", flush=True)
        return False
    print(f"## {name} ({time.monotonic() - start:.0f} s)\n\n{text}\n", flush=True)
    if write:
        report.write_into_docs(ROOT, name, text)
        if name == "chart":
            shutil.copyfile(chart.FILE_NAME, ROOT / "doc" / chart.FILE_NAME)
    for regression in report.regressions:
        print(f"REGRESSION in {name}: {regression}\n", flush=True)
    return not report.regressions


def main():
    arguments = parse_arguments()
    cache = Path(os.environ.get("BENCH_CACHE") or "bench-cache").resolve()
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=os.environ.get("BENCH_SCRATCH", MEMORY_BACKED)) as scratch:
        bench = Bench(cache, Path(scratch), arguments.pairs)
        passed = [run_section(name, bench, arguments.write)
                  for name in arguments.sections or SECTIONS]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
