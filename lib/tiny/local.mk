lib_libinternal_la_SOURCES += \
	lib/tiny/vtiny.c \
	lib/tiny/vtiny.h \
	lib/tiny/vtiny_flash.c \
	lib/tiny/vtiny_flash.h
