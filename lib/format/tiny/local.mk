lib_libinternal_la_SOURCES += \
	lib/format/tiny/read.c \
	lib/format/tiny/steps.c \
	lib/format/tiny/steps.h \
	lib/format/tiny/tiny.h \
	lib/format/tiny/write.c
