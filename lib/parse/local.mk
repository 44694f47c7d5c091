differ_files += \
	lib/parse/correction_cost.h \
	lib/parse/greedy.c \
	lib/parse/lazy.c \
	lib/parse/optimal.c \
	lib/parse/parser.c \
	lib/parse/parser.h \
	lib/parse/plan.c \
	lib/parse/plan.h \
	lib/parse/record.c \
	lib/parse/record.h \
	lib/parse/search_window.c \
	lib/parse/search_window.h \
	lib/parse/segment.c \
	lib/parse/segment.h \
	lib/parse/sources.c \
	lib/parse/sources.h
