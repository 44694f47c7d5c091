# NEW has a dm-verity tree of three levels, a table of digests with no header before it, and a repeat
# from over 1 MiB back.
use strict;
use warnings;
use Digest::SHA qw(sha256);

sub noise {
    my ($seed, $size) = @_;
    return substr join('', map { sha256("$seed $_") } 0 .. $size / 32), 0, $size;
}

sub digests {
    my ($data, $block, $salt) = @_;
    return join '', map { sha256($salt . $_) } unpack "(a$block)*", $data;
}

sub with_tree {
    my ($data, $salt) = @_;
    my ($levels, $level) = ('', $data);
    while (length $level > 512) {
        $level = digests($level, 512, $salt);
        $level .= "\0" x (-length($level) % 512);
        $levels = $level . $levels;
    }
    my $super = pack 'a8 V2 x16 a32 V4 v x6 a*', 'verity', 1, 1, 'sha256', 512, 512,
        length($data) / 512, 0, length $salt, $salt;
    return $data . pack('a512', $super) . $levels;
}

sub version {
    my ($mark, $added) = @_;
    my $first = noise(1, 40000);
    substr($first, $_ * 4000, 1) = $mark for 0 .. 9;
    return $first . digests($first, 1024, '') . $added . with_tree(noise(2, 1200 * 1024), $mark) . $added;
}

sub save {
    my ($name, $bytes) = @_;
    open my $file, '>:raw', $name or die "$name: $!";
    print $file $bytes;
    close $file or die "$name: $!";
}

# Four letters only, so that the patch is small.
(my $added = noise(3, 17000)) =~ s/(.)/substr 'ACGT', ord($1) % 4, 1/gse;
save('lookback.old', version('a', ''));
save('lookback.new', version('b', $added));
