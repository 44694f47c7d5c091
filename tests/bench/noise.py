"""The section on data that nothing can compress."""

import random

from report import checked, figure, table
from tools import measure, vdiff

MIB = 1 << 20


def noise(bench):
    generator = random.Random(1)
    pair = bench.write_pair("noise", generator.randbytes(8 * MIB), generator.randbytes(8 * MIB))
    ours = bench.run(vdiff("-9 -T1"), pair)
    packed = pair.new.with_name(pair.new.name + ".xz")
    xz_time, _ = measure("xz -9 -T1 -k {new}", {"new": pair.new}, packed, 1, 1)
    packed.unlink()
    return table(["8 MiB of random bytes, one thread", "patch / NEW", "time / `xz -9`"],
                 [["`-9`", figure(ours.size / (8 * MIB), 4),
                   checked(ours.diff_time / xz_time, 0.4)]])


SECTIONS = {"noise": noise}
