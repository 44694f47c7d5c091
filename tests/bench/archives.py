"""The sections on diffing inside compressed files. Each returns Markdown."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import median

import corpus
from report import checked, figure, table
from tools import Tool, measure, vdiff

DEFAULT = vdiff("-5")
GO_GZIP = """package main
import ("io"; "os"; "%s")
func main() { w := gzip.NewWriter(os.Stdout); io.Copy(w, os.Stdin); w.Close() }
"""
NODE_GZIP = 'process.stdin.pipe(require("zlib").createGzip()).pipe(process.stdout)'
KLAUSPOST_PACKAGE = "golang-github-klauspost-compress-dev"
DEB_PACKAGE = "libssl3"
SEARCHING_TURNS = 21


def download_deb(cache, name, path):
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            subprocess.run(["apt-get", "-qq", "download", name], cwd=scratch, check=True)
            shutil.move(next(Path(scratch).glob("*.deb")), path)
    return path


def go_gzip(bench, package):
    """Builds a gzip filter on a Go package, the standard one or Debian's copy of klauspost's."""
    folder = bench.scratch / package.replace("/", "-")
    folder.mkdir(exist_ok=True)
    if "klauspost" in package:
        deb = download_deb(bench.cache, KLAUSPOST_PACKAGE, bench.cache / "klauspost.deb")
        subprocess.run(["dpkg-deb", "-x", deb, folder], check=True)
    (folder / "main.go").write_text(GO_GZIP % package)
    subprocess.run(["go", "build", "-o", "gz", "main.go"], cwd=folder, check=True,
                   env={**os.environ, "GO111MODULE": "off",
                        "GOPATH": str(folder / "usr/share/gocode")})
    return [folder / "gz"]


def filtered(bench, name, command, pair):
    def run(path):
        with path.open("rb") as plain:
            return subprocess.check_output(command, stdin=plain)

    return bench.write_pair(f"{pair.name}-{name}", run(pair.old), run(pair.new))


def compressors(bench):
    """What a compressor adds to the patch between the plain files."""
    commands = {"gzip": (["gzip"], 1_000), "pigz": (["pigz"], 1_000),
                "node": (["node", "-e", NODE_GZIP], 1_000),
                "go": (go_gzip(bench, "compress/gzip"), 1_000),
                "libdeflate": (["libdeflate-gzip"], 3_200),
                "klauspost": (go_gzip(bench, "github.com/klauspost/compress/gzip"), 460_000)}
    rows = []
    for pair in bench.pairs("typescript"):
        plain = bench.run(DEFAULT, pair, timed=False).size
        for name, (command, threshold) in commands.items():
            size = bench.run(DEFAULT, filtered(bench, name, command, pair), timed=False).size
            rows.append([f"{pair.name}, {name}", f"{size:,}", checked(size - plain, threshold, 0)])
    return table(["pair and encoder", "bytes", "more than without compression"], rows)


def tarball_times(bench):
    """Against what a client would do by hand: gunzip OLD, and gzip the new tar."""
    rows = []
    for plain in bench.pairs("typescript"):
        pairs = {"gzip -1": (1, filtered(bench, "gzip-1", ["gzip", "-1"], plain)),
                 "gzip -6": (6, filtered(bench, "gzip", ["gzip"], plain)),
                 **{"npm, level 9": (9, pair) for pair in bench.pairs("typescript-tgz")}}
        for name, (level, pair) in pairs.items():
            script = bench.scratch / "by-hand"
            script.write_text(f'gzip -dc "$1" >/dev/null; gzip -{level} <"{plain.new}" >"$2"\n')
            by_hand = bench.run(Tool(f"gzip -{level}", f"sh {script} {{old}} {{patch}}",
                                     "cp {new} {output}"), pair).diff_time
            result = bench.run(DEFAULT, pair)
            # At level 1 each guess depends on the one before, so threads cannot share them.
            most_diff, most_apply = (2.6, 0.95) if level == 1 else (1.4, 0.55)
            rows.append([name, figure(by_hand), checked(result.diff_time / by_hand, most_diff),
                         checked(result.apply_time / by_hand, most_apply)])
    return table(["typescript under", "`gzip -d` and `gzip`, s", "diff time / that",
                  "apply time / that"], rows)


def deb(bench):
    """The two newest versions on offer, against the trees with every file uncompressed."""
    listing = subprocess.check_output(["apt-cache", "madison", DEB_PACKAGE], text=True)
    versions = list(dict.fromkeys(line.split("|")[1].strip() for line in listing.splitlines()))
    if len(versions) < 2:
        raise FileNotFoundError(f"apt has no two versions of {DEB_PACKAGE}; try apt-get update")
    pair = bench.load(corpus.Pair(DEB_PACKAGE, "deb", *(
        download_deb(bench.cache, f"{DEB_PACKAGE}={version}",
                     bench.cache / f"{DEB_PACKAGE}-{version}.deb") for version in versions[1::-1])))
    trees = corpus.pair_in(bench.scratch, f"{DEB_PACKAGE}-tree", "deb")
    for package, tree in (pair.old, trees.old), (pair.new, trees.new):
        subprocess.run(["dpkg-deb", "-R", package, tree], check=True)
        subprocess.run(["gzip", "-d", *tree.rglob("*.gz")], check=True)
    unpacked = len(subprocess.check_output(["./vdiff", "-q", trees.old, trees.new, "-"]))
    rows = []
    for options, threshold in ("--unpack=deflate", None), ("--unpack=deflate,xz", 1.05):
        result = bench.run(vdiff(options), pair, timed=False)
        rows.append([f"`{options}`", f"{result.size:,}", checked(result.size / unpacked, threshold),
                     figure(result.diff_time), figure(result.apply_time),
                     figure(result.apply_mib, 0)])
    return table([f"{DEB_PACKAGE}, {versions[1]} to {versions[0]}", "bytes",
                  "size / between the unpacked trees", "diff, s", "apply, s", "apply RSS, MiB"], rows)


def searching(bench):
    """What looking for streams costs files that have none. The difference is small, so the two
    commands take many turns."""
    def ratio(pair, level):
        files = {"old": pair.old, "new": pair.new, "patch": bench.scratch / "patch"}
        tools = vdiff(level), vdiff(f"{level} --unpack=none")
        turns = [[measure(tool.diff, files, files["patch"], 1, 1)[0] for tool in tools]
                 for _ in range(SEARCHING_TURNS)]
        return median(searched / plain for searched, plain in turns)

    rows = [[pair.name, *(checked(ratio(pair, level), 1.15) for level in ("-1", "-5"))]
            for pair in bench.pairs("postgres", "esbuild", "typescript", "mdn-json")]
    return table(["diff time / with `--unpack=none`", "`-1`", "`-5`"], rows)


SECTIONS = {"compressors": compressors, "tarballs": tarball_times,
            "deb": deb, "searching": searching}
