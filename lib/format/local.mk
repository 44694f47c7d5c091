lib_libinternal_la_SOURCES += \
	lib/format/flat_prices.c \
	lib/format/flat_prices.h \
	lib/format/format.c \
	lib/format/format.h \
	lib/format/prices.h \
	lib/format/spool.c \
	lib/format/spool.h

include lib/format/bsdiff/local.mk
include lib/format/lzfu/local.mk
include lib/format/tiny/local.mk
