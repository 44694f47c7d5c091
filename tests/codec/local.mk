tests_unit_SOURCES += \
	tests/codec/blend.c \
	tests/codec/bzip2.c \
	tests/codec/deflate/random_streams.c \
	tests/codec/deflate/search.c \
	tests/codec/deflate/streams.c \
	tests/codec/deflate/trips.c \
	tests/codec/deflate/trips.h \
	tests/codec/deflate/vectors.c \
	tests/codec/djw.c \
	tests/codec/lzfu.c \
	tests/codec/pack.c \
	tests/codec/range.c

SCRIPT_TESTS += \
	tests/codec/deflate/encoders.sh
