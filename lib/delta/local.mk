patcher_files += \
	lib/delta/apply.h \
	lib/delta/executor.c \
	lib/delta/executor.h \
	lib/delta/hash_tree.c \
	lib/delta/hash_tree.h \
	lib/delta/instruction.h \
	lib/delta/lookback.c \
	lib/delta/lookback.h \
	lib/delta/old_check.c \
	lib/delta/old_check.h \
	lib/delta/recent.h \
	lib/delta/ring.c \
	lib/delta/ring.h \
	lib/delta/tap.h
