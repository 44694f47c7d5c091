"""The sections on what the models gain and cost, and on data that nothing can compress."""

import random

from report import checked, figure, table
from tools import measure, vdiff

MIB = 1 << 20
# The default's patch over that of --compat=1.0, which has no fast models.
THRESHOLDS = {"swc-wasm": 0.25, "mermaid-minor": 0.40, "mdn-json": 0.90}


def renumbering(bench):
    rows = []
    for pair in bench.pairs(*THRESHOLDS):
        plain, fast, mixed = (bench.run(vdiff(options), pair)
                              for options in ("--compat=1.0", "-5", "-8 --compat=1.0"))
        rows.append([pair.name, *(f"{result.size:,}" for result in (plain, fast, mixed)),
                     checked(fast.size / plain.size, THRESHOLDS[pair.name]),
                     *(figure(1000 * result.apply_time, 0) for result in (plain, fast, mixed))])
    return table(["pair", "bytes: plain", "fast models", "mixing models", "fast / plain",
                  "apply, ms: plain", "fast models", "mixing models"], rows)


def noise(bench):
    generator = random.Random(1)
    pair = bench.write_pair("noise", generator.randbytes(8 * MIB), generator.randbytes(8 * MIB))
    ours = bench.run(vdiff("-9 -T1"), pair)
    packed = pair.new.with_name(pair.new.name + ".xz")
    xz_time, _ = measure("xz -9 -T1 -k {new}", {"new": pair.new}, packed, 1, 1)
    packed.unlink()
    return table(["8 MiB of random bytes, one thread", "patch / NEW", "time / `xz -9`"],
                 [["`-9`", figure(ours.size / (8 * MIB), 4),
                   checked(ours.diff_time / xz_time, 0.5)]])


SECTIONS = {"renumbering": renumbering, "noise": noise}
