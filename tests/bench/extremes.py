"""The sections on large, unrelated and repetitive inputs. Each returns Markdown."""

import random
import subprocess

import corpus
from formats import MATCHERS
from report import NO_FIGURE, checked, figure, table
from tools import COPY, XDELTA3, vdiff

MB = 1_000_000
PAGE = 4096
UNRELATED_PAIRS = ["postgres", "sqlite-wasm", "typescript", "lodash"]
SMALL_BUDGET_MIB = 64


def noise(seed, size):
    return random.Random(seed).randbytes(size)


def large(bench):
    pair = bench.load(corpus.linux_pair(bench.cache))
    baseline = bench.run(XDELTA3, pair)

    def row(name, tool, thresholds=(None,) * 5):
        result = bench.run(tool, pair)
        return [name, f"{result.size:,}", figure(result.diff_time), figure(result.apply_time),
                checked(result.size / baseline.size, thresholds[0]),
                checked(result.diff_time / baseline.diff_time, thresholds[1]),
                checked(result.apply_time / baseline.apply_time, thresholds[2]),
                checked(result.diff_mib, thresholds[3], 0), checked(result.apply_mib, thresholds[4], 0)]

    copy_time = bench.run(COPY, pair).apply_time
    rows = [row("xdelta3", XDELTA3),
            row("`-1`", vdiff("-1"), (0.66, None, None, None, 10)),
            row("`-5`", vdiff("-5"), (0.36, 0.80, 0.90, 180, 15)),
            row(f"`-5 --memory={SMALL_BUDGET_MIB}M`", vdiff(f"-5 --memory={SMALL_BUDGET_MIB}M"),
                (None, None, None, SMALL_BUDGET_MIB, 15)),
            row("`-9`", vdiff("-9"), (0.31, None, None, None, 36)),
            ["`cp` of NEW", NO_FIGURE, NO_FIGURE, figure(copy_time), NO_FIGURE, NO_FIGURE,
             figure(copy_time / baseline.apply_time), NO_FIGURE, NO_FIGURE]]
    pair.old.unlink()
    pair.new.unlink()
    return table(["", "bytes", "diff, s", "apply, s", "size / xdelta3", "diff time / xdelta3",
                  "apply time / xdelta3", "diff RSS, MiB", "apply RSS, MiB"], rows)


def memory(bench):
    pair = max(bench.pairs(), key=lambda pair: pair.new.stat().st_size)
    rows = []
    for level in "-1", "-5", "-9":
        result = bench.run(vdiff(f"{level} --memory={SMALL_BUDGET_MIB}M"), pair, timed=False)
        rows.append([f"{pair.name}, `{level}`", checked(result.diff_mib, SMALL_BUDGET_MIB, 0),
                     figure(result.size / bench.run(vdiff(level), pair).size)])
    return table([f"`--memory={SMALL_BUDGET_MIB}M`", "diff RSS, MiB", "size / without the limit"],
                 rows)


def unrelated(bench):
    rows = []
    for source in bench.pairs(*UNRELATED_PAIRS):
        pair = bench.write_pair(f"lone-{source.name}", noise(0, MB),
                                source.new.read_bytes()[:16 * MB])
        ours = bench.run(vdiff("-9"), pair, timed=False).size
        xz = len(subprocess.check_output(["xz", "-9", "-T1", "-c", pair.new]))
        rows.append([source.name, f"{ours:,}", f"{xz:,}", checked(ours / xz, 1.0, 3)])
    return table(["NEW", "`-9`", "`xz -9`", "ratio"], rows)


def scatter(seed, data, spacing):
    """Changes one byte in every `spacing`."""
    generator = random.Random(seed)
    changed = bytearray(data)
    for start in range(0, len(data) - spacing, spacing):
        changed[start + generator.randrange(spacing)] = generator.randrange(256)
    return changed


def repeat(unit, size):
    return (unit * (size // len(unit) + 1))[:size]


SHAPES = {
    "runs": lambda seed, size: scatter(seed, bytes(size), 50_000),
    "periods": lambda seed, size: scatter(seed, repeat(noise(0, 7), size), 50_000),
    "pages": lambda seed, size: scatter(seed, repeat(noise(0, PAGE), size), PAGE),
    "random": noise,
}


def linear(bench):
    smaller_size = {"-1": 4 * MB, "-5": 4 * MB, "-9": 4 * MB,
                    **{f"--matcher={matcher}": 400_000 for matcher in MATCHERS}}
    rows = {options: [f"`{options}`", f"{size / MB:g} and {10 * size / MB:g}"]
            for options, size in smaller_size.items()}
    for shape, make in SHAPES.items():
        pairs = {size: bench.write_pair(f"{shape}-{size}", make(1, size), make(2, size))
                 for size in {factor * size for size in smaller_size.values() for factor in (1, 10)}}
        for options, size in smaller_size.items():
            short, long = (bench.run(vdiff(options), pairs[factor * size]).diff_time
                           for factor in (1, 10))
            rows[options].append(checked(long / short, None if "matcher" in options else 16, 1))
    return table(["options", "MB", *SHAPES], rows.values())
