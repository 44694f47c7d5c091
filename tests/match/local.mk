tests_unit_SOURCES += \
	tests/match/finders.c \
	tests/match/limits.c \
	tests/match/trial.c \
	tests/match/trial.h \
	tests/match/vdelta.c
