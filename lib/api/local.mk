patcher_files += \
	lib/api/apply.c \
	lib/api/calls.c \
	lib/api/calls.h \
	lib/api/file.c \
	lib/api/in_place.c \
	lib/api/input.c \
	lib/api/options.c \
	lib/api/tree.c

differ_files += \
	lib/api/diff.c
