tests_unit_SOURCES += \
	tests/diff/callbacks.c \
	tests/diff/round_trip.c
