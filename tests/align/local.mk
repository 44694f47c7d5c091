tests_unit_SOURCES += \
	tests/align/align.c \
	tests/align/pair.c \
	tests/align/pair.h \
	tests/align/second_alignment.c
