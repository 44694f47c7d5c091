lib_libinternal_la_SOURCES += \
	lib/codec/range.c \
	lib/codec/range.h
