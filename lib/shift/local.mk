lib_libinternal_la_SOURCES += \
	lib/shift/code.c \
	lib/shift/fit.c \
	lib/shift/fit/fit.h \
	lib/shift/fitter.c \
	lib/shift/fitter.h \
	lib/shift/kinship.c \
	lib/shift/kinship.h \
	lib/shift/map.c \
	lib/shift/map.h \
	lib/shift/narrow.c \
	lib/shift/predict.c \
	lib/shift/ranges.c \
	lib/shift/ranges.h \
	lib/shift/samples.c \
	lib/shift/samples.h \
	lib/shift/shift.h \
	lib/shift/sites.c \
	lib/shift/sites.h \
	lib/shift/stored.c \
	lib/shift/survey.c \
	lib/shift/survey.h \
	lib/shift/values.c \
	lib/shift/walk.c \
	lib/shift/walk.h
