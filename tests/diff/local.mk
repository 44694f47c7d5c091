tests_unit_SOURCES += \
	tests/diff/callbacks.c \
	tests/diff/lookahead.c \
	tests/diff/round_trip.c \
	tests/diff/stages.c
