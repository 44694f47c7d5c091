tests_unit_SOURCES += \
	tests/parse/optimal.c \
	tests/parse/plan.c \
	tests/parse/record.c
