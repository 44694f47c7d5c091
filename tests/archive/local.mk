tests_unit_SOURCES += \
	tests/archive/packers.h \
	tests/archive/patches.c
