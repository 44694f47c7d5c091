SCRIPT_TESTS += \
	tests/portable/agree.sh
