tests_unit_SOURCES += \
	tests/codec/range.c
