lib_libinternal_la_SOURCES += \
	lib/tiny/vtiny.c \
	lib/tiny/vtiny.h
