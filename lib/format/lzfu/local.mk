lib_libinternal_la_SOURCES += \
	lib/format/lzfu/lzfu.h \
	lib/format/lzfu/read.c \
	lib/format/lzfu/write.c
