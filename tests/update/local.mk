tests_unit_SOURCES += \
	tests/update/file.c
