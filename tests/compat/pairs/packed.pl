# Every kind of zip entry, with a zlib stream in one, after a long prefix; and a gzip file.
use strict;
use warnings;
use File::Basename;
use File::Spec;
require(File::Spec->rel2abs(dirname(__FILE__)) . '/archives.pl');

my $prefix = text(12000);
save("packed.$_", $prefix . mixed_zip($_) . gzip(gzip((texts($_))[1] . 'twice'))) for qw(old new);
