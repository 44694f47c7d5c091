lib_libinternal_la_SOURCES += \
	lib/codec/mixer.c \
	lib/codec/mixer.h \
	lib/codec/pack.c \
	lib/codec/pack.h \
	lib/codec/range.c \
	lib/codec/range.h
