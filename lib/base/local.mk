lib_libinternal_la_SOURCES += \
	lib/base/buffer.c \
	lib/base/buffer.h \
	lib/base/bytes.h \
	lib/base/cache.c \
	lib/base/cache.h \
	lib/base/context.c \
	lib/base/context.h \
	lib/base/cpu.c \
	lib/base/cpu.h \
	lib/base/file.c \
	lib/base/file.h \
	lib/base/hash.c \
	lib/base/hash.h \
	lib/base/input.c \
	lib/base/input.h \
	lib/base/memory.c \
	lib/base/memory.h \
	lib/base/output.c \
	lib/base/output.h \
	lib/base/reader.c \
	lib/base/reader.h \
	lib/base/status.h \
	lib/base/threads.c \
	lib/base/threads.h
