# 32-bit ARM code with every class of reference.
use strict;
use warnings;
use FindBin;
require "$FindBin::Bin/programs.pl";

sub move { return $_[0] | bits($_[1], 15, 12, 16) | bits($_[1], 11, 0, 0) }

write_pair('arm', sub {
    my ($at, $target, $near) = @_;
    my $address = 0x80000000 + $target;
    return pack 'V8',
        0xE59F1014,                                        # LDR r1, [pc, #20]
        0xE08F1001,                                        # ADD r1, pc, r1
        0xEB000000 | bits($target - ($at + 16), 25, 2, 0), # BL
        move(0xE3000000, $address),                        # MOVW r0
        move(0xE3400000, $address >> 16),                  # MOVT r0
        0x1A000000 | bits($near - ($at + 28), 25, 2, 0),   # BNE
        0xE1A00004,                                        # MOV r0, r4
        word($target - ($at + 12));
});
