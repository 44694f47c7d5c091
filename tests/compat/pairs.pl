#!/usr/bin/env perl
# usage: pairs.pl NAME
# Writes NAME.old and NAME.new. The kept patches depend on every byte: add pairs, never change one.
use strict;
use warnings;

my $state;
sub below { $state = $state * 16807 % 2147483647; $state % $_[0] }
sub noise { pack 'C*', map { below(256) } 1 .. $_[0] }

sub text {
    my ($size, $edits) = @_;
    my @words = map { join '', map { chr 97 + below(26) } 0 .. below(9) } 1 .. 300;
    my $words = sub { join '', map { $words[below(1 + below(300))] . ' ' } 1 .. $_[0] };
    my $new = my $old = $words->($size / 6);
    for (1 .. $edits) {
        substr $new, below(length $new), below(30), $words->(below(4));
        vec($new, below(length $new), 8) ^= 1;
    }
    ($old, $new . substr($old, 100, 300) . noise(20) x 9);
}

# 300 functions of 16 slots of 16 bytes, of which some grow. Each slot has a reference, which
# $encode makes from its own address and its target's.
sub program {
    my ($encode) = @_;
    my @slots = map { [noise(8), below(300)] } 1 .. 4800;
    map {
        my ($growth, $image, @starts) = ($_, '', 0);
        push @starts, $starts[-1] + 256 + ($_ % 37 == 5 ? $growth : 0) for 0 .. 299;
        for my $function (0 .. 299) {
            $image .= $_->[0] . $encode->(length($image) + 8, $starts[$_->[1]])
                for @slots[16 * $function .. 16 * $function + 15];
            $image .= "\0" x ($starts[$function + 1] - length $image);
        }
        $image .= pack 'Q<', 0x400000 + $starts[$_->[1]] for @slots[0 .. 1999];
        $image .= pack 'l<l<', $starts[$_->[1]] - length $image, 7 for @slots[2000 .. 3399];
        $image .= pack 'l<l<', 0x20000000, length($image) + 4 - $starts[$_->[1]] for @slots[3400 .. 4799];
        $image;
    } 0, 1200;
}

sub arm_slot {
    my ($at, $to) = @_;
    return pack 'VV', 0x94000000 | ($to - $at) / 4 & 0x3FFFFFF, 0xD65F03C0 if $to % 512;
    my $pages = int($to / 4096) - int($at / 4096);
    pack 'VV', 0x90000001 | ($pages & 3) << 29 | ($pages >> 2 & 0x7FFFF) << 5, 0x91000021 | $to % 4096 << 10;
}

sub thumb_slot {
    my $halfwords = ($_[1] - $_[0] - 4) / 2;
    pack 'v4', 0xF000 | $halfwords >> 11 & 0x7FF, 0xF800 | $halfwords & 0x7FF, 0x4770, 0xBF00;
}

sub tree {
    my ($name, %files) = @_;
    mkdir $_ for $name, "$name/empty", "$name/lib";
    save("$name/$_", $files{$_}) for keys %files;
    symlink((sort keys %files)[0], "$name/link");
    chmod $name =~ /new$/ ? 0755 : 0644, "$name/run";
}

sub save {
    open my $file, '>:raw', $_[0] or die "$_[0]: $!";
    print $file $_[1];
}

my %pairs = (
    text    => sub { text(20000, 12) },
    long    => sub { text(1200000, 40) },
    alone   => sub { ('', substr((text(600, 0))[1], 0, 600)) },
    numbers => sub { ('x', join '', map {"$_\n"} 100000 .. 108000) },
    dense   => sub { my $old = noise(1000000); ($old, $old =~ s/(....)(.)/$1 . chr((ord($2) + 1) % 256)/gser) },
    x86     => sub { program(sub { pack 'Cl<a3', 0xE8, $_[1] - $_[0] - 5, "\x48\x89\xC7" }) },
    x86_32  => sub {
        program(sub { $_[1] % 512 ? pack 'Cl<a3', 0xE8, $_[1] - $_[0] - 5, "\x83\xC4\x10"
                                  : pack 'CVa3', 0x68, 0x8048000 + $_[1], "\x83\xC4\x10" });
    },
    aarch64 => sub { program(\&arm_slot) },
    thumb   => sub { map { substr $_, 0, 12000 } program(\&thumb_slot) },
    edited  => sub {
        my ($old, $new) = map { substr $_, 0, 12000 } program(\&thumb_slot);
        vec($new, below(length $new), 8) ^= 1 + below(255) for 1 .. 60;
        ($old, $new);
    },
    prose   => sub { text(60000, 900) },
);

my $name = shift;
$state = 1;
if ($name eq 'tree') {
    my ($old, $new) = text(9000, 5);
    tree('tree.old', 'lib/a' => $old, gone => noise(50), run => 'same', moved => substr $old, 99, 700);
    tree('tree.new', 'lib/a' => $new, "new\nname" => '', run => 'same', 'lib/moved' => substr $old, 99, 700);
} elsif ($name eq 'crowd') {
    my %same = map { ("lib/$_.txt" => noise(9)) } 1 .. 70;
    my ($old, $new) = $pairs{x86}->();
    tree('crowd.old', %same, first => 'a', program => $old, run => 'same');
    tree('crowd.new', %same, first => 'b', program => $new, run => 'same', twin => $new);
} else {
    my ($old, $new) = $pairs{$name}->();
    save("$name.old", $old);
    save("$name.new", $new);
}
