# Minutes of work on sparse files of 5 GiB.
.PHONY: check-slow
check-slow: all
	$(AM_TESTS_ENVIRONMENT) bash $(srcdir)/tests/cli/huge.sh
	$(AM_TESTS_ENVIRONMENT) bash $(srcdir)/tests/cli/crowded.sh

SCRIPT_TESTS += \
	tests/cli/archives.sh \
	tests/cli/bsdiff.sh \
	tests/cli/chains.sh \
	tests/cli/directories.sh \
	tests/cli/exclude.sh \
	tests/cli/foreign.sh \
	tests/cli/format.sh \
	tests/cli/hash_trees.sh \
	tests/cli/in_place.sh \
	tests/cli/interruptions.sh \
	tests/cli/live_trees.sh \
	tests/cli/manuals.sh \
	tests/cli/output.sh \
	tests/cli/partitions.sh \
	tests/cli/permissions.sh \
	tests/cli/pipes.sh \
	tests/cli/power_cuts.sh \
	tests/cli/preserve.sh \
	tests/cli/recipes.sh \
	tests/cli/refusals.sh \
	tests/cli/replacing.sh \
	tests/cli/reports.sh \
	tests/cli/rivals.sh \
	tests/cli/roundtrip.sh \
	tests/cli/sha256.sh \
	tests/cli/tiny.sh \
	tests/cli/trees_in_place.sh \
	tests/cli/usage.sh \
	tests/cli/vcdiff.sh

EXTRA_DIST += \
	tests/cli/crowded.sh \
	tests/cli/huge.sh \
	tests/cli/lib.sh \
	tests/cli/power_cuts.pl \
	tests/cli/trees.sh
