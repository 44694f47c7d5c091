# The commands carry the library inside them: they start faster, and an update that replaces
# libvdiff.so cannot break the vpatch that is applying it.
bin_PROGRAMS += vpatch
if !PATCHER_ONLY
bin_PROGRAMS += vdiff
endif
vdiff_SOURCES = src/vdiff.c
vdiff_LDADD = src/libcommands.la lib/libinternal.la
vpatch_SOURCES = src/vpatch.c
vpatch_LDADD = src/libcommands.la lib/libpatcher.la
vpatch_LDFLAGS = $(PATCHER_LDFLAGS)

# An archive, so that each command links only the files that it uses.
noinst_LTLIBRARIES += src/libcommands.la
src_libcommands_la_SOURCES = \
	src/change.c \
	src/change.h \
	src/compressed.c \
	src/compressed.h \
	src/facts.c \
	src/facts.h \
	src/inspect.c \
	src/inspect.h \
	src/job.c \
	src/job.h \
	src/message.c \
	src/message.h \
	src/options.c \
	src/options.h \
	src/output.c \
	src/output.h \
	src/progress.c \
	src/progress.h \
	src/report.c \
	src/report.h \
	src/signals.c \
	src/signals.h \
	src/size.c \
	src/size.h \
	src/source.c \
	src/source.h \
	src/swapped.c \
	src/swapped.h \
	src/text.c \
	src/text.h \
	src/update.c \
	src/update.h

EXTRA_DIST += src/completion.bash

# bash-completion loads a file named after the command.
completiondir = $(datadir)/bash-completion/completions
completion_DATA = src/completions/vdiff src/completions/vpatch
CLEANFILES += $(completion_DATA)
$(completion_DATA): src/completion.bash
	$(AM_V_GEN)$(MKDIR_P) src/completions && cat $(srcdir)/src/completion.bash >$@
