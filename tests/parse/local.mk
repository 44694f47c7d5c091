tests_unit_SOURCES += \
	tests/parse/optimal.c
