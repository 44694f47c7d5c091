# Thumb-2 code with every class of reference.
use strict;
use warnings;
use FindBin;
require "$FindBin::Bin/programs.pl";

sub call { return (0xF000 | bits($_[1], 22, 12, 0), $_[0] | bits($_[1], 11, 1, 0)) }

sub move {
    my ($opcode, $half) = @_;
    return ($opcode | bits($half, 15, 12, 0) | bits($half, 11, 11, 10),
            bits($half, 10, 8, 12) | bits($half, 7, 0, 0));
}

write_pair('thumb2', sub {
    my ($at, $target, $near) = @_;
    my $address = 0x08000001 + $target;
    return pack 'v14 V',
        0x4906,                             # LDR r1, [pc, #24]
        call(0xE800, $target - ($at + 4)),  # BLX
        0x4479,                             # ADD r1, pc
        call(0xF800, $target - ($at + 12)), # BL
        move(0xF240, $address),             # MOVW r0
        move(0xF2C0, $address >> 16),       # MOVT r0
        call(0xB800, $near - ($at + 24)),   # B.W
        0x4620, 0xBF00,                     # MOV r0, r4; NOP
        word($target - ($at + 10));
});
