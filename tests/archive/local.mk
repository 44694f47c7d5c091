tests_unit_SOURCES += \
	tests/archive/magic.c \
	tests/archive/packers.h \
	tests/archive/patches.c
