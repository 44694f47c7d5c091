tests_unit_SOURCES += \
	tests/update/file.c \
	tests/update/in_place.c \
	tests/update/power_cuts.c
