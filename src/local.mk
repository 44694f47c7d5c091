# The commands carry the library inside them: they start faster, and an update that replaces
# libvdiff.so cannot break the vpatch that is applying it.
bin_PROGRAMS += vdiff vpatch
COMMAND_LIBS = src/libcommon.la lib/libinternal.la

noinst_LTLIBRARIES += src/libcommon.la
src_libcommon_la_SOURCES = \
	src/attributes.c \
	src/attributes.h \
	src/destination.c \
	src/destination.h \
	src/facts.c \
	src/facts.h \
	src/job.c \
	src/job.h \
	src/message.c \
	src/message.h \
	src/options.c \
	src/options.h \
	src/progress.c \
	src/progress.h \
	src/report.c \
	src/report.h \
	src/scratch.c \
	src/scratch.h \
	src/signals.c \
	src/signals.h \
	src/size.c \
	src/size.h \
	src/source.c \
	src/source.h \
	src/temporary.c \
	src/temporary.h \
	src/text.c \
	src/text.h

vdiff_LDADD = $(COMMAND_LIBS)
vdiff_SOURCES = \
	src/compressed.c \
	src/compressed.h \
	src/vdiff.c

vpatch_LDADD = $(COMMAND_LIBS)
vpatch_SOURCES = \
	src/chain.c \
	src/chain.h \
	src/change.c \
	src/change.h \
	src/inspect.c \
	src/inspect.h \
	src/mixup.c \
	src/mixup.h \
	src/update.c \
	src/update.h \
	src/update_file.c \
	src/update_tree.c \
	src/vpatch.c

dist_man_MANS += doc/vdiff.1 doc/vpatch.1
EXTRA_DIST += doc/recipes.md src/completion.bash

# bash-completion loads a file named after the command.
completiondir = $(datadir)/bash-completion/completions
completion_DATA = src/completions/vdiff src/completions/vpatch
CLEANFILES += $(completion_DATA)
$(completion_DATA): src/completion.bash
	$(AM_V_GEN)$(MKDIR_P) src/completions && cat $(srcdir)/src/completion.bash >$@
