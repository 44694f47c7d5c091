"""The sections on updating files in place. They run in the cache folder, which is on a real disk."""

import json
import os
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import corpus
from report import checked, figure, table

KIB = 1 << 10
MIB = 1 << 20
PAGE = 4096
RUNS = 3


def diff(pair, patch, *options):
    """The patch's size, and the spare that it states."""
    made = json.loads(subprocess.check_output(
        ["./vdiff", "-f", "--json", *options, pair.old, pair.new, patch]))
    return patch.stat().st_size, made["in_place_spare"]


def update(mode, file, patch):
    """The wall time, and the peak RSS in MiB."""
    seconds, kib = subprocess.check_output(
        ["tests/bench/measure", "./vpatch", "-q", mode, file, patch]).split()
    return float(seconds), int(kib) / KIB


def best_time(mode, pair, patch, file, runs=RUNS):
    times = []
    for _ in range(runs):
        shutil.copyfile(pair.old, file)
        with file.open("rb") as copy:
            os.fsync(copy.fileno())
        times.append(update(mode, file, patch)[0])
        subprocess.run(["cmp", file, pair.new], check=True)
    return min(times)


def releases(bench):
    rows = []
    with tempfile.TemporaryDirectory(dir=bench.cache) as folder:
        ordinary, promised, file = (Path(folder) / name for name in ("ordinary", "promised", "file"))
        for pair in bench.pairs("code", "data"):
            size, spare = diff(pair, ordinary)
            promised_size, _ = diff(pair, promised, "--in-place=1M")
            replacing = best_time("--replace", pair, ordinary, file)
            rows.append([pair.name, figure(spare / MIB), checked(promised_size / size, 1.01, 3),
                         figure(1000 * replacing, 0),
                         checked(best_time("--in-place", pair, ordinary, file) / replacing, 2.8),
                         figure(best_time("--in-place", pair, promised, file) / replacing)])
    return table(["pair", "spare of the ordinary patch, MiB", "`--in-place=1M` size / ordinary",
                  "`--replace`, ms", "in place / `--replace`", "the same with 1 MiB"], rows)


def rearranged(bench):
    generator = random.Random(1)
    old = generator.randbytes(64 * MIB)

    def shuffled(count):
        cuts = [0, *sorted(generator.sample(range(len(old)), count - 1)), len(old)]
        pieces = [old[start:end] for start, end in zip(cuts, cuts[1:])]
        generator.shuffle(pieces)
        return b"".join(pieces)

    half = len(old) // 2 + 1
    rows = []
    with tempfile.TemporaryDirectory(dir=bench.cache) as folder:
        patch, file = Path(folder) / "patch", Path(folder) / "file"
        for name, new, threshold in (("swapped halves", old[half:] + old[:half], 8),
                                     ("64 shuffled pieces", shuffled(64), 8),
                                     ("512 shuffled pieces", shuffled(512), 8),
                                     ("4,096 shuffled pieces", shuffled(4096), 950_000)):
            pair = bench.write_pair("rearranged", old, new)
            size, spare = diff(pair, patch)
            promised_size, _ = diff(pair, patch, "--in-place=1M")
            best_time("--in-place", pair, patch, file, runs=1)
            rows.append([name, f"{size:,}", figure(spare / MIB),
                         checked(promised_size - size, threshold, 0)])
    pair.old.unlink()
    pair.new.unlink()
    return table(["64 MiB of noise", "ordinary patch", "its spare, MiB",
                  "more bytes with `--in-place=1M`"], rows)


def bytes_written():
    """By this process and the children that it has waited for."""
    return int(Path("/proc/self/io").read_text().split("wchar: ")[1].split()[0])


def make_image(pair, size, filled):
    """Noise at the start of each MiB, and holes. In NEW, 1% of the pages of noise have an edit."""
    generator = random.Random(size)
    with pair.old.open("wb") as old, pair.new.open("wb") as new:
        for start in range(0, size, MIB):
            piece = bytearray(generator.randbytes(filled))
            old.seek(start)
            old.write(piece)
            for page in range(0, filled, PAGE):
                if generator.randrange(100) == 0:
                    piece[page + 1000:page + 1100] = generator.randbytes(100)
            new.seek(start)
            new.write(piece)
        old.truncate(size)
        new.truncate(size)


def images(bench):
    rows = []
    for name, size, filled, most_written in (("1 GiB, 1% of its blocks changed", 1 << 30, MIB, 2.2),
                                             ("4 GiB, sparse", 4 << 30, 16 * KIB, None),
                                             ("5 GiB, sparse", 5 << 30, 16 * KIB, None)):
        with tempfile.TemporaryDirectory(dir=bench.cache) as folder:
            pair = corpus.pair_in(Path(folder), "image", "made")
            patch = Path(folder) / "patch"
            make_image(pair, size, filled)
            _, spare = diff(pair, patch)
            os.sync()
            before = bytes_written()
            seconds, mib = update("--in-place", pair.old, patch)
            written = bytes_written() - before
            subprocess.run(["cmp", pair.old, pair.new], check=True)
        rows.append([name, figure(spare / MIB), checked(100 * written / size, most_written),
                     figure(seconds), checked(mib, 30, 0)])
    return table(["image", "spare, MiB", "written, % of its size", "time, s", "RSS, MiB"], rows)


SECTIONS = {"in-place": releases, "in-place-moves": rearranged, "in-place-images": images}
