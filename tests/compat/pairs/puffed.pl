# A gzip file and a zip from an encoder that no model follows.
use strict;
use warnings;
use File::Basename;
use File::Spec;
require(File::Spec->rel2abs(dirname(__FILE__)) . '/archives.pl');

my @long = (text(4000), text(4000));
save('puffed.old', gzip($long[0], 1) . zip(1e9, [$long[1], 'odd described']));
save('puffed.new', gzip(edited($long[0]), 1) . zip(1e9, [edited($long[1]), 'odd described']));
