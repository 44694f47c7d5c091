tests_unit_SOURCES += \
	tests/codec/bzip2.c \
	tests/codec/djw.c \
	tests/codec/lzfu.c \
	tests/codec/pack.c \
	tests/codec/range.c
