tests_unit_SOURCES += \
	tests/delta/executor.c
