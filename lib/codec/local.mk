lib_libinternal_la_SOURCES += \
	lib/codec/bzip2.h \
	lib/codec/bzip2_encode.c \
	lib/codec/deflate/deflate.h \
	lib/codec/djw.c \
	lib/codec/djw.h \
	lib/codec/lanes.h \
	lib/codec/lzfu.c \
	lib/codec/lzfu.h \
	lib/codec/lzfu_compress.c \
	lib/codec/mixer.c \
	lib/codec/mixer.h \
	lib/codec/pack.c \
	lib/codec/pack.h \
	lib/codec/range.c \
	lib/codec/range.h \
	lib/codec/xz_pieces.c \
	lib/codec/xz_pieces.h
