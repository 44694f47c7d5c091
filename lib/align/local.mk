differ_files += \
	lib/align/align.c \
	lib/align/align.h \
	lib/align/anchors.c \
	lib/align/anchors.h \
	lib/align/candidates.c \
	lib/align/candidates.h \
	lib/align/edges.c \
	lib/align/edges.h \
	lib/align/effort.h \
	lib/align/step.c \
	lib/align/step.h \
	lib/align/trellis.c \
	lib/align/trellis.h
