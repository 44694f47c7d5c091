tests_unit_SOURCES += \
	tests/format/vcdiff/code_table.c \
	tests/format/vcdiff/reader.c \
	tests/format/vcdiff/writer.c

TESTS += tests/cli/vcdiff.sh
EXTRA_DIST += tests/cli/vcdiff.sh
