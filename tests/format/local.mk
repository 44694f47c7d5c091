tests_unit_SOURCES += \
	tests/format/bsdiff.c \
	tests/format/lzfu.c \
	tests/format/native.c \
	tests/format/tiny.c \
	tests/format/trial.c \
	tests/format/trial.h

TESTS += tests/cli/bsdiff.sh tests/cli/format.sh tests/cli/tiny.sh
EXTRA_DIST += doc/bsdiff-lzfu.md tests/cli/bsdiff.sh tests/cli/format.sh tests/cli/tiny.sh
