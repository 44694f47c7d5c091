# The data chunks of a PNG, of another length in each version.
use strict;
use warnings;
use File::Basename;
use File::Spec;
require(File::Spec->rel2abs(dirname(__FILE__)) . '/archives.pl');

sub chunks {
    my ($text, $length) = @_;
    return join '', map { pack('N', length) . "IDAT$_" . pack 'N', crc32("IDAT$_") }
        unpack "(a$length)*", zlib($text);
}

my $text = text(1000);
save('png.old', chunks($text, 500));
save('png.new', chunks(edited($text), 300));
