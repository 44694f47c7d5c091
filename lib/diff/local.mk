differ_files += \
	lib/diff/aligning.c \
	lib/diff/aligning.h \
	lib/diff/diff.c \
	lib/diff/diff.h \
	lib/diff/hash_clues.c \
	lib/diff/hash_clues.h \
	lib/diff/hash_runs.c \
	lib/diff/hash_runs.h \
	lib/diff/intake.c \
	lib/diff/intake.h \
	lib/diff/levels.c \
	lib/diff/levels.h \
	lib/diff/lookahead.c \
	lib/diff/lookahead.h \
	lib/diff/parsing.c \
	lib/diff/parsing.h \
	lib/diff/parts.c \
	lib/diff/parts.h \
	lib/diff/repeats.c \
	lib/diff/repeats.h \
	lib/diff/splice.c \
	lib/diff/splice.h \
	lib/diff/strategy.c \
	lib/diff/strategy.h \
	lib/diff/zero_runs.c \
	lib/diff/zero_runs.h
