tests_unit_SOURCES += \
	tests/shift/fit.c \
	tests/shift/maps.c \
	tests/shift/maps.h \
	tests/shift/patches.c \
	tests/shift/predict.c \
	tests/shift/program.c \
	tests/shift/program.h \
	tests/shift/ranges.c \
	tests/shift/records.c \
	tests/shift/records.h \
	tests/shift/stored.c
