lib_libinternal_la_SOURCES += \
	lib/api/apply.c \
	lib/api/calls.c \
	lib/api/calls.h \
	lib/api/diff.c \
	lib/api/file.c \
	lib/api/in_place.c \
	lib/api/input.c \
	lib/api/options.c \
	lib/api/tree.c
