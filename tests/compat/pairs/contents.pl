# OLD is two gzip members, and NEW is not compressed.
use strict;
use warnings;
use File::Basename;
use File::Spec;
require(File::Spec->rel2abs(dirname(__FILE__)) . '/archives.pl');

save('contents.old', join '', map { gzip($_) } (texts('old'))[0, 1]);
save('contents.new', join '', (texts('new'))[0, 1]);
