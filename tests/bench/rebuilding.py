"""The sections on the model of deflate encoders, and on patching flash in place."""

import gzip
import json
import os
import shutil
import subprocess
from pathlib import Path

import corpus
from report import checked, table
from tools import vdiff

SAMPLE_SIZE = 4_000_000
NODE_GZIP = "process.stdin.pipe(require('zlib').createGzip({level: 9})).pipe(process.stdout)"
# Each with the most bytes of corrections.
ENCODERS = [("GNU gzip 6", ["gzip"], 20), ("GNU gzip 1", ["gzip", "-1"], 30),
            ("pigz 6", ["pigz"], 30), ("Node 9", ["node", "-e", NODE_GZIP], 30),
            ("libdeflate 6", ["libdeflate-gzip", "-c"], 600),
            ("libdeflate 12, no model", ["libdeflate-gzip", "-c", "-12"], 110_000)]
FIRMWARE_RUN = Path(__file__).parent.parent / "tiny" / "firmware-run"


def corrections_row(bench, name, plain, packed, most):
    pair = bench.write_pair("encoded", plain, packed)
    patch = subprocess.check_output(["./vdiff", "-q", pair.old, pair.new, "-"])
    info = json.loads(subprocess.check_output(["./vpatch", "--info", "--json", "-"], input=patch))
    size, = (stream["stored_size"] for stream in info["streams"]
             if stream["name"] == "deflate corrections")
    return [name, f"{len(packed):,}", checked(size, most, 0), f"{size / len(packed):.3%}"]


def encoders(bench):
    plain = corpus.release_pair(bench.cache, "typescript").new.read_bytes()[-SAMPLE_SIZE:]
    rows = [corrections_row(bench, name, plain, subprocess.check_output(command, input=plain), most)
            for name, command, most in ENCODERS if shutil.which(command[0])]
    if "VDIFF_TESTFILES" in os.environ:
        for path in sorted(Path(os.environ["VDIFF_TESTFILES"]).glob("zlib-ng/level*.gz")):
            packed = path.read_bytes()
            rows.append(corrections_row(bench, f"zlib-ng {path.stem[-1]}, another sample",
                                        gzip.decompress(packed), packed, 80))
    return table(["encoder", "compressed bytes", "corrections", "share"], rows)


def resets_survived(bench, pair):
    """Applies the latest patch on an emulated Cortex-M0."""
    if not shutil.which("qemu-system-arm"):
        return "not run"
    resets = subprocess.check_output(
        [FIRMWARE_RUN, pair.old, bench.scratch / "patch", "400"], cwd=bench.scratch, text=True,
        env={**os.environ, "PATH": f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}"})
    subprocess.run(["cmp", "-n", str(pair.new.stat().st_size), pair.new, bench.scratch / "slot"],
                   check=True)
    return resets.strip()


def flash(bench):
    pair = bench.load(corpus.release_pair(bench.cache, "cortex-m"))
    ordinary = bench.run(vdiff("--format=tiny"), pair, timed=False).size
    rows = []
    for spare, most in (3, 1.09), (4, 1.07), (8, 1.05):
        size = bench.run(vdiff(f"--format=tiny --in-place={4 * spare}K"), pair, timed=False).size
        rows.append([str(spare), f"{size:,}", checked(size / ordinary, most, 3),
                     resets_survived(bench, pair)])
    return table(["spare sectors of 4 KiB", "bytes", f"size / tiny's {ordinary:,}",
                  "resets survived under QEMU"], rows)


SECTIONS = {"encoders": encoders, "flash": flash}
