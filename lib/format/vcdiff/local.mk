lib_libinternal_la_SOURCES += \
	lib/format/vcdiff/addresses.h \
	lib/format/vcdiff/code_table.c \
	lib/format/vcdiff/code_table.h \
	lib/format/vcdiff/decoder.c \
	lib/format/vcdiff/decoder.h \
	lib/format/vcdiff/draft.c \
	lib/format/vcdiff/draft.h \
	lib/format/vcdiff/encoder.c \
	lib/format/vcdiff/encoder.h \
	lib/format/vcdiff/headers.c \
	lib/format/vcdiff/headers.h \
	lib/format/vcdiff/packer.c \
	lib/format/vcdiff/packer.h \
	lib/format/vcdiff/price_model.c \
	lib/format/vcdiff/price_model.h \
	lib/format/vcdiff/reader.c \
	lib/format/vcdiff/reader.h \
	lib/format/vcdiff/sections.c \
	lib/format/vcdiff/sections.h \
	lib/format/vcdiff/syntax.h \
	lib/format/vcdiff/vcdiff.c \
	lib/format/vcdiff/vcdiff.h \
	lib/format/vcdiff/writer.c \
	lib/format/vcdiff/writer.h
EXTRA_DIST += doc/vcdiff.md
