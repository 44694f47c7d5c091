# RISC-V code with every class of reference.
use strict;
use warnings;
use FindBin;
require "$FindBin::Bin/programs.pl";

sub jal {
    my ($way) = @_;
    return 0xEF | bits($way, 20, 20, 31) | bits($way, 10, 1, 21) | bits($way, 11, 11, 20) |
        bits($way, 19, 12, 12);
}

sub compressed_jal {
    my ($way) = @_;
    return 0x2001 | bits($way, 11, 11, 12) | bits($way, 4, 4, 11) | bits($way, 9, 8, 9) |
        bits($way, 10, 10, 8) | bits($way, 6, 6, 7) | bits($way, 7, 7, 6) | bits($way, 3, 1, 3) |
        bits($way, 5, 5, 2);
}

write_pair('riscv', sub {
    my ($at, $target, $near) = @_;
    my $way = $target - ($at + 6);
    my $address = 0x20000000 + $target;
    return pack 'v V3 v V3 v2',
        compressed_jal($near - $at),
        jal($target - ($at + 2)),
        0x797 | bits($way + 0x800, 31, 12, 12),                  # AUIPC a5
        0xA7A023 | bits($way, 11, 5, 25) | bits($way, 4, 0, 7),  # SW a0, (a5)
        0x8522,                                                  # C.MV a0, s0
        0x5B7 | bits($address + 0x800, 31, 12, 12),              # LUI a1
        0x58593 | bits($address, 11, 0, 20),                     # ADDI a1, a1
        0x1A603 | bits($target >> 6, 11, 0, 20),                 # LW a2, (gp)
        0x85A6, 0x0001;                                          # C.MV a1, s1; C.NOP
});
