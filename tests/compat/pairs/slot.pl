#!/usr/bin/env perl
# Writes slot.old and slot.new: Thumb functions that call each other, of which some grow and one
# moves to the end. A kept patch depends on every byte.
use strict;
use warnings;

my $state = 1;
sub below { $state = $state * 16807 % 2147483647; $state % $_[0] }

my @functions = map { [map { [pack('v*', map { below(0xE000) } 1 .. 12), below(150)] } 1 .. 8] } 1 .. 150;

sub image {
    my ($growth, @order) = @_;
    my ($image, $size, @starts) = ('', 0);
    for (@order) {
        $starts[$_] = $size;
        $size += 8 * 28 + ($_ % 23 == 5 ? $growth : 0);
    }
    for my $function (@order) {
        $image .= "\0" x ($starts[$function] - length $image);
        for (@{ $functions[$function] }) {
            $image .= $_->[0];
            my $halfwords = ($starts[$_->[1]] - length($image) - 4) / 2 + (1 << 22);
            $image .= pack 'vv', 0xF000 | $halfwords >> 11 & 0x7FF, 0xF800 | $halfwords & 0x7FF;
        }
    }
    $image;
}

for (['slot.old', 0, 0 .. 149], ['slot.new', 600, 0 .. 2, 4 .. 149, 3]) {
    my ($name, @layout) = @$_;
    open my $file, '>:raw', $name or die "$name: $!";
    print $file image(@layout);
}
