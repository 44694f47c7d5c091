# What thumb2.pl, arm.pl, riscv.pl and s390x.pl share: two builds of a made-up program, whose
# functions are the same but lie at different places.
use strict;
use warnings;

my $FUNCTIONS = 240;
my $RECORDS = 8;
my $RECORD_SIZE = 32;
my $state;

sub below {
    $state = ($state * 75 + 74) % 65537;
    return $state % $_[0];
}

sub word { return $_[0] < 0 ? $_[0] + 2**32 : $_[0] }

# Bits $high down to $low of a number that may be negative, moved so that $low is at $to.
sub bits {
    my ($number, $high, $low, $to) = @_;
    return (word($number) >> $low & 2**($high - $low + 1) - 1) << $to;
}

# A record's code is $record->(its address, a far target, a target in the next function). The table
# after the code has a row $row->(its address, a target) for each function, four times over.
sub build {
    my ($grown, $record, $row) = @_;
    $state = 1;
    my ($end, @places) = (0);
    for (1 .. $FUNCTIONS) {
        my $growth = below(6) == 0 ? 4 * below(40) : 0;
        push @places, $end + ($grown ? $growth : 0);
        $end = $places[-1] + ($RECORDS + 1) * $RECORD_SIZE;
    }
    my $bytes = '';
    for my $i (0 .. $#places) {
        $bytes .= "\0" x ($places[$i] - length $bytes);
        $bytes .= chr(0x58 + below(8)) for 1 .. $RECORD_SIZE;
        my $near = $places[$i < $#places ? $i + 1 : $i];
        $bytes .= $record->(length $bytes, $places[below($FUNCTIONS)], $near) for 1 .. $RECORDS;
    }
    for (1 .. ($row ? 4 * $FUNCTIONS : 0)) {
        $bytes .= $row->(length $bytes, $places[below($FUNCTIONS)]);
    }
    return $bytes;
}

sub write_pair {
    my ($name, @parts) = @_;
    for my $version ('old', 'new') {
        open my $file, '>:raw', "$name.$version" or die "$name.$version: $!";
        print $file build($version eq 'new', @parts);
        close $file or die "$name.$version: $!";
    }
}

1;
