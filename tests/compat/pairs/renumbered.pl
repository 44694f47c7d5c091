#!/usr/bin/env perl
# Writes renumbered.old and renumbered.new: bytecode whose calls get other indexes, sparse changes,
# new text and new records, and filler that makes the files large. A kept patch depends on every byte.
use strict;
use warnings;

my $state = 1;
sub below { $state = $state * 16807 % 2147483647; $state % $_[0] }
sub noise { pack 'C*', map { below(256) } 1 .. $_[0] }
sub call { pack 'C3', 0x10, 0x80 | $_[0] & 0x7F, $_[0] >> 7 }

my ($old, $new) = ('', '');
my @moves = map { 1 + below(90) } 0 .. 59;
for (1 .. 1500) {
    my $code = pack 'C*', map { 0x20 + below(32) } 0 .. below(30);
    my $index = below(60);
    $old .= $code . call(7 * $index);
    $new .= $code . call(7 * $index + $moves[$index]);
}
for (1 .. 200) {
    my $data = noise(8 + below(2) * below(900));
    my $number = below(1 << 30);
    $old .= $data . pack 'V', $number;
    $new .= $data . pack 'V', $number + (1 << below(20));
}
my $filler = noise(4099) x 270;
$old .= $filler;
$new .= $filler;

my @words = map { pack 'C*', map { 97 + below(5) * below(6) } 0 .. below(7) } 1 .. 300;
for (1 .. 120) {
    $new .= below(3) ? join(' ', map { $words[below(300)] } 0 .. below(4)) . ".\n"
                     : pack 'C*', map { 0x80 + below(4) * below(4) } 0 .. below(40);
    $new .= substr $old, below(60000), 12 + below(1 << below(11));
}

for (['renumbered.old', $old], ['renumbered.new', $new]) {
    open my $file, '>:raw', $_->[0] or die "$_->[0]: $!";
    print {$file} $_->[1];
    close $file or die "$_->[0]: $!";
}
