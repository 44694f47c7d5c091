lib_libinternal_la_SOURCES += \
	lib/diff/aligning.c \
	lib/diff/aligning.h \
	lib/diff/diff.c \
	lib/diff/diff.h \
	lib/diff/intake.c \
	lib/diff/intake.h \
	lib/diff/levels.c \
	lib/diff/levels.h \
	lib/diff/parsing.c \
	lib/diff/parsing.h \
	lib/diff/strategy.c \
	lib/diff/strategy.h
