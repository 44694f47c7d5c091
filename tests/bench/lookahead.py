"""The sections on hash trees, distant repeats, holes and small records. Each returns Markdown."""

import os
import random
import shutil
import subprocess

import corpus
from report import checked, figure, table
from tools import XDELTA3, vdiff

MIB = 1 << 20
IMAGE_SIZE = 32 * MIB
HOLES_SIZE = 16 << 30
# Fixed, so that two images differ only in their files.
UUID = "11111111-1111-1111-1111-111111111111"


def tool(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin")


def image_of(bench, program):
    folder, image = bench.scratch / "root", bench.scratch / "image"
    folder.mkdir()
    shutil.copyfile(program, folder / "program")
    subprocess.run([tool("mke2fs"), "-q", "-t", "ext4", "-b", "4096", "-U", UUID, "-E",
                    f"hash_seed={UUID}", "-d", folder, image, f"{IMAGE_SIZE // 1024}k"],
                   check=True, stdout=subprocess.DEVNULL)
    plain = image.read_bytes()
    subprocess.run([tool("veritysetup"), "format", f"--hash-offset={IMAGE_SIZE}", image, image],
                   check=True, stdout=subprocess.DEVNULL)
    with_tree = image.read_bytes()
    shutil.rmtree(folder)
    image.unlink()
    return plain, with_tree


def verity(bench):
    if not (tool("mke2fs") and tool("veritysetup")):
        return "This needs mke2fs and veritysetup."
    program = corpus.release_pair(bench.cache, "postgres")
    versions = zip(image_of(bench, program.old), image_of(bench, program.new))
    plain, with_tree = (bench.write_pair(name, *both)
                        for name, both in zip(("image", "verity"), versions))
    rows = []
    for options, threshold in ("-5", 1.02), ("-5 --compat=1.0", None):
        sizes = [bench.run(vdiff(options), pair, timed=False).size for pair in (plain, with_tree)]
        rows.append([f"`{options}`", *(f"{size:,}" for size in sizes),
                     checked(sizes[1] / sizes[0], threshold)])
    return table(["", "ext4 image, bytes", "with a dm-verity tree", "ratio"], rows)


def repeats(bench):
    noise = random.Random(1).randbytes
    piece = noise(MIB)
    rows = []
    for distance in 2, 32:
        pair = bench.write_pair(f"repeat-{distance}", b"",
                                piece + noise((distance - 1) * MIB) + piece)
        ours, theirs = ((bench.run(one, pair, timed=False).size - distance * MIB) / MIB
                        for one in (vdiff("-5"), XDELTA3))
        rows.append([f"{distance} MiB", checked(ours, 0.01), figure(theirs)])
    return table(["distance", "`-5`: cost of the repeat / its size", "xdelta3"], rows)


def cpu_time(*command):
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status != 0:
        raise subprocess.CalledProcessError(status, command)
    return usage.ru_utime + usage.ru_stime


def holes(bench):
    pair = bench.write_pair("holes", b"", b"")
    for path in pair.old, pair.new:
        os.truncate(path, HOLES_SIZE)
    ours = cpu_time("./vdiff", "-q", pair.old, pair.new, "-")
    theirs = cpu_time("xxhsum", "-q", pair.new)
    return table(["", "vdiff, CPU s", "xxhsum of one, CPU s", "ratio"],
                 [["two files of 16 GiB", figure(ours), figure(theirs), checked(ours / theirs, 0.6)]])


def records(bench):
    text = corpus.release_pair(bench.cache, "lodash").new
    rows = []
    for level, thresholds in ("1", (1.03, 2, 2.3)), ("5", (0.8, 5.5, 10)):
        ours, theirs = ([float(word) for word in line.split()] for line in subprocess.check_output(
            ["tests/bench/records", text, level], text=True).splitlines())
        rows.append([f"`-{level}`", figure(ours[0], 0), figure(ours[1], 1), figure(ours[2], 1),
                     *(checked(a / b, limit) for a, b, limit in zip(ours, theirs, thresholds))])
    return table(["", "bytes", "diff, µs", "apply, µs", "size / zstd -3", "diff time / zstd -3",
                  "apply time / zstd -3"], rows)


SECTIONS = {"verity": verity, "repeats": repeats, "holes": holes, "records": records}
