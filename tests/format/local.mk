tests_unit_SOURCES += \
	tests/format/bsdiff.c \
	tests/format/lzfu.c \
	tests/format/trial.c \
	tests/format/trial.h
