tests_unit_SOURCES += \
	tests/base/cpu.c
