lib_libinternal_la_SOURCES += \
	lib/format/bsdiff/bsdiff.h \
	lib/format/bsdiff/read.c \
	lib/format/bsdiff/streams.c \
	lib/format/bsdiff/streams.h \
	lib/format/bsdiff/write.c
