# Compressed pairs, from a small deflate encoder of our own so that they are the same everywhere.
# packed.pl, puffed.pl, contents.pl and packedtree.pl each write one.
use strict;
use warnings;

my $state = 1;

sub below {
    $state = ($state * 1664525 + 1013904223) % 2**32;
    return int($state / 2**32 * shift);
}

sub text {
    my @words = map { join '', map { chr 97 + below(26) } 0 .. 2 + below(6) } 1 .. 60;
    return join ' ', map { $words[below(60)] } 1 .. shift;
}

sub edited {
    my $text = shift;
    substr $text, 40, 3, 'an edit';
    return $text;
}

sub crc32 {
    my $crc = 0xFFFFFFFF;
    for (unpack 'C*', shift) {
        $crc ^= $_;
        $crc = $crc >> 1 ^ ($crc & 1) * 0xEDB88320 for 1 .. 8;
    }
    return $crc ^ 0xFFFFFFFF;
}

# One fixed block, whose copies are 3 to 10 bytes long. An $odd encoder cuts them short at whim.
sub deflate {
    my ($text, $odd) = @_;
    my $bits = '110';
    for (my $at = 0; $at < length $text;) {
        my ($length, $from) = ($odd ? 3 + crc32(substr $text, $at, 12) % 8 : 10, -1);
        $length-- while $length >= 3 && ($at == 0 || $at + $length > length $text
            || ($from = rindex $text, substr($text, $at, $length), $at - 1) < 0
            || $at - $from > 4096);
        if ($length < 3) {
            my $byte = ord substr $text, $at++, 1;
            $bits .= $byte < 144 ? sprintf '%08b', 48 + $byte : sprintf '%09b', 256 + $byte;
            next;
        }
        my ($distance, $extra) = ($at - $from - 1, 0);
        $extra++ while $distance >> $extra > 3;
        $bits .= sprintf '%07b%05b', $length - 2, 2 * $extra + ($distance >> $extra);
        $bits .= substr unpack('b16', pack 'v', $distance), 0, $extra;
        $at += $length;
    }
    return pack 'b*', $bits . '0' x 7;
}

sub gzip {
    my ($text, $odd) = @_;
    return pack('a10', "\x1F\x8B\x08") . deflate($text, $odd) . pack 'VV', crc32($text), length $text;
}

sub zlib {
    my $text = shift;
    my ($low, $high) = (1, 0);
    for (unpack 'C*', $text) {
        $low = ($low + $_) % 65521;
        $high = ($high + $low) % 65521;
    }
    return "\x78\x9C" . deflate($text) . pack 'nn', $high, $low;
}

# Each entry is a text and its style: any of stored, described, missized and odd.
sub zip {
    my ($time, @entries) = @_;
    my ($body, @records) = ('');
    for my $index (0 .. $#entries) {
        my ($text, $style) = @{$entries[$index]};
        my ($stored, $described) = map { scalar $style =~ $_ } qr/stored/, qr/described/;
        my $packed = $stored ? $text : deflate($text, scalar $style =~ /odd/);
        my $sums = pack 'V3', crc32($text), length $packed, $style =~ /missized/ ? 0 : length $text;
        my $fields = pack 'v3 V', 20, $described ? 8 : 0, $stored ? 0 : 8, $time;
        my $tail = pack 'a5 a2 v C V', "file$index", 'UT', 5, 1, $time;
        push @records, pack('a4 v', "PK\1\2", 788) . $fields . $sums
            . pack('v5 V2', 5, 9, 0, 0, 0, 0100644 << 16, length $body) . $tail;
        $body .= "PK\3\4$fields" . ($described ? "\0" x 12 : $sums) . pack('v2', 5, 9) . $tail
            . $packed . ($described ? "PK\7\10$sums" : '');
    }
    my $directory = join '', @records[1 .. $#records, 0];
    return $body . $directory . pack 'a4 v4 V2 v', "PK\5\6", 0, 0, (scalar @records) x 2,
        length $directory, length $body, 0;
}

sub save {
    my ($name, $bytes) = @_;
    open my $file, '>:raw', $name or die "$name: $!";
    print $file $bytes;
    close $file or die "$name: $!";
}

my @texts = map { text(500) } 0 .. 6;

# A version's texts, of which the last two never change.
sub texts {
    return shift eq 'old' ? @texts : ((map { edited($_) } @texts[0 .. 4]), @texts[5, 6]);
}

sub mixed_zip {
    my $version = shift;
    my @own = texts($version);
    $own[3] = zlib($own[3]);
    my @styles = ('', 'described', 'missized', 'stored', 'described missized', '', 'described');
    return zip($version eq 'old' ? 1e9 : 2e9, map { [$own[$_], $styles[$_]] } 0 .. 6);
}

1;
