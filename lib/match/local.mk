differ_files += \
	lib/match/anchor.c \
	lib/match/chain.c \
	lib/match/context.c \
	lib/match/finder.c \
	lib/match/finder.h \
	lib/match/finders.h \
	lib/match/heads.c \
	lib/match/heads.h \
	lib/match/keys.c \
	lib/match/keys.h \
	lib/match/probe.c \
	lib/match/probe.h \
	lib/match/rows.c \
	lib/match/rows.h \
	lib/match/scan.c \
	lib/match/suffix.c \
	lib/match/tree.c \
	lib/match/vdelta.c \
	lib/match/vdelta.h
