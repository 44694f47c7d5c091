tests_unit_SOURCES += \
	tests/base/cache.c \
	tests/base/cgroup.c \
	tests/base/cpu.c \
	tests/base/output.c \
	tests/base/pipes.c \
	tests/base/threads.c
