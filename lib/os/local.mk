lib_libinternal_la_SOURCES += \
	lib/os/device.c \
	lib/os/device.h \
	lib/os/file.c \
	lib/os/file.h \
	lib/os/memory.c \
	lib/os/memory.h \
	lib/os/threads.c \
	lib/os/threads.h
