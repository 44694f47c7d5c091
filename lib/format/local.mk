lib_libinternal_la_SOURCES += \
	lib/format/format.c \
	lib/format/format.h \
	lib/format/prices.h
