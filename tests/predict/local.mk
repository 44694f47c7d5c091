tests_unit_SOURCES += \
	tests/predict/fit.c \
	tests/predict/maps.c \
	tests/predict/maps.h \
	tests/predict/predict.c \
	tests/predict/program.c \
	tests/predict/program.h \
	tests/predict/ranges.c \
	tests/predict/stored.c
