lib_libinternal_la_SOURCES += \
	lib/format/vcdiff/addresses.h \
	lib/format/vcdiff/code_table.c \
	lib/format/vcdiff/code_table.h \
	lib/format/vcdiff/decoder.c \
	lib/format/vcdiff/decoder.h \
	lib/format/vcdiff/headers.c \
	lib/format/vcdiff/headers.h \
	lib/format/vcdiff/reader.c \
	lib/format/vcdiff/reader.h \
	lib/format/vcdiff/sections.c \
	lib/format/vcdiff/sections.h \
	lib/format/vcdiff/syntax.h \
	lib/format/vcdiff/vcdiff.c \
	lib/format/vcdiff/vcdiff.h
