# One program runs every libcheck suite; CK_RUN_SUITE=NAME picks one.
if HAVE_CHECK
check_PROGRAMS += tests/unit
TESTS += tests/unit
else
check-local:
	@echo 'The unit tests need libcheck: install it, and run configure again.' >&2; exit 1
endif
tests_unit_CPPFLAGS = $(AM_CPPFLAGS) -I$(srcdir)/tests $(CHECK_CFLAGS)
tests_unit_LDADD = lib/libinternal.la $(CHECK_LIBS)
tests_unit_SOURCES =

# Tests of the commands: bash scripts on tests/cli/lib.sh.
TEST_EXTENSIONS = .sh
SH_LOG_COMPILER = bash
AM_TESTS_ENVIRONMENT = VDIFF_BUILD='$(abs_top_builddir)'; export VDIFF_BUILD;
SCRIPT_TESTS =
TESTS += $(SCRIPT_TESTS)
EXTRA_DIST += $(SCRIPT_TESTS)

include tests/align/local.mk
include tests/archive/local.mk
include tests/base/local.mk
include tests/bench/local.mk
include tests/cli/local.mk
include tests/codec/local.mk
include tests/compat/local.mk
include tests/delta/local.mk
include tests/diff/local.mk
include tests/dir/local.mk
include tests/faults/local.mk
include tests/format/local.mk
include tests/fuzz/local.mk
include tests/install/local.mk
include tests/match/local.mk
include tests/parse/local.mk
include tests/portable/local.mk
include tests/shift/local.mk
include tests/support/local.mk
include tests/tiny/local.mk
include tests/update/local.mk
