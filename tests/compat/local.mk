EXTRA_DIST += tests/compat/patches

SCRIPT_TESTS += \
	tests/compat/attributes.sh \
	tests/compat/kept.sh

EXTRA_DIST += \
	tests/compat/pairs.pl \
	tests/compat/pairs.sh \
	tests/compat/pairs/archives.pl \
	tests/compat/pairs/arm.pl \
	tests/compat/pairs/attributes.pl \
	tests/compat/pairs/contents.pl \
	tests/compat/pairs/lookback.pl \
	tests/compat/pairs/packed.pl \
	tests/compat/pairs/packedtree.pl \
	tests/compat/pairs/png.pl \
	tests/compat/pairs/programs.pl \
	tests/compat/pairs/puffed.pl \
	tests/compat/pairs/renumbered.pl \
	tests/compat/pairs/riscv.pl \
	tests/compat/pairs/s390x.pl \
	tests/compat/pairs/slot.pl \
	tests/compat/pairs/thumb2.pl \
	tests/compat/released.sh
