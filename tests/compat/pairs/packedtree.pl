# Directories with a zip and a gzip file.
use strict;
use warnings;
use File::Basename;
use File::Spec;
require(File::Spec->rel2abs(dirname(__FILE__)) . '/archives.pl');

umask 022;
for (qw(old new)) {
    mkdir "packedtree.$_" or die "packedtree.$_: $!";
    save("packedtree.$_/a.zip", mixed_zip($_));
    save("packedtree.$_/b.gz", gzip(uc((texts($_))[0])));
}
