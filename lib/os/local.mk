patcher_files += \
	lib/os/cgroup.c \
	lib/os/cgroup.h \
	lib/os/device.c \
	lib/os/device.h \
	lib/os/environment.c \
	lib/os/environment.h \
	lib/os/file.c \
	lib/os/file.h \
	lib/os/inode.c \
	lib/os/inode.h \
	lib/os/lock.c \
	lib/os/lock.h \
	lib/os/memory.c \
	lib/os/memory.h \
	lib/os/mounts.c \
	lib/os/mounts.h \
	lib/os/path.c \
	lib/os/path.h \
	lib/os/place.c \
	lib/os/place.h \
	lib/os/space.c \
	lib/os/space.h \
	lib/os/sync.c \
	lib/os/sync.h \
	lib/os/threads.c \
	lib/os/threads.h
