patcher_files += \
	lib/base/buffer.c \
	lib/base/buffer.h \
	lib/base/bytes.h \
	lib/base/cache.c \
	lib/base/cache.h \
	lib/base/context.c \
	lib/base/context.h \
	lib/base/cpu.c \
	lib/base/cpu.h \
	lib/base/facts.c \
	lib/base/facts.h \
	lib/base/hash.c \
	lib/base/hash.h \
	lib/base/input.c \
	lib/base/input.h \
	lib/base/options.h \
	lib/base/output.c \
	lib/base/output.h \
	lib/base/progress.c \
	lib/base/progress.h \
	lib/base/reader.c \
	lib/base/reader.h \
	lib/base/sha256.h \
	lib/base/spool.c \
	lib/base/spool.h \
	lib/base/status.h
