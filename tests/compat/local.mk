TESTS += tests/compat/kept.sh
EXTRA_DIST += tests/compat/kept.sh tests/compat/pairs.pl tests/compat/patches
