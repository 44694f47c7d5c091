# s390x code, and a table of big-endian pointers and offsets.
use strict;
use warnings;
use FindBin;
require "$FindBin::Bin/programs.pl";

write_pair('s390x', sub {
    my ($at, $target, $near) = @_;
    return pack 'n N N n N n N N n N',
        0xC020, word(($target - $at) / 2),        # LARL r2
        0xB904003B,                               # LGR r3, r11
        0xC0E5, word(($target - ($at + 10)) / 2), # BRASL r14
        0xC418, word(($near - ($at + 16)) / 2),   # LGRL r1
        0xB9040042, 0x0707, 0xB9020022;           # LGR r4, r2; NOPR; LTGR r2, r2
}, sub {
    my ($at, $target) = @_;
    return pack 'N8', 0, 0x1000000 + $target, 0, word($target - ($at + 12)), 1 + below(1000),
        $at + 20 - $target, 1 + below(1000), 1 + below(1000);
});
