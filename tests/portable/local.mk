EXTRA_DIST += \
	tests/portable/agree.sh \
	tests/portable/patcher.sh
