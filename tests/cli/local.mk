# Tests of the commands: bash scripts on tests/cli/lib.sh.
TEST_EXTENSIONS = .sh
SH_LOG_COMPILER = bash
AM_TESTS_ENVIRONMENT = VDIFF_BUILD='$(abs_top_builddir)'; export VDIFF_BUILD;

CLI_TESTS = \
	tests/cli/chains.sh \
	tests/cli/interruptions.sh \
	tests/cli/manuals.sh \
	tests/cli/output.sh \
	tests/cli/partitions.sh \
	tests/cli/permissions.sh \
	tests/cli/pipes.sh \
	tests/cli/recipes.sh \
	tests/cli/refusals.sh \
	tests/cli/reports.sh \
	tests/cli/roundtrip.sh \
	tests/cli/usage.sh

TESTS += $(CLI_TESTS)
EXTRA_DIST += $(CLI_TESTS) tests/cli/lib.sh

# Minutes of work on sparse files of 5 GiB.
EXTRA_DIST += tests/cli/huge.sh
.PHONY: check-slow
check-slow: all
	$(AM_TESTS_ENVIRONMENT) bash $(srcdir)/tests/cli/huge.sh
	$(AM_TESTS_ENVIRONMENT) bash $(srcdir)/tests/cli/crowded.sh
