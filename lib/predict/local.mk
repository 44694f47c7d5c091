lib_libinternal_la_SOURCES += \
	lib/predict/code.c \
	lib/predict/fit.c \
	lib/predict/fitter.c \
	lib/predict/fitter.h \
	lib/predict/kinship.c \
	lib/predict/kinship.h \
	lib/predict/map.c \
	lib/predict/map.h \
	lib/predict/narrow.c \
	lib/predict/predict.c \
	lib/predict/ranges.c \
	lib/predict/ranges.h \
	lib/predict/samples.c \
	lib/predict/samples.h \
	lib/predict/shift.h \
	lib/predict/sites.c \
	lib/predict/sites.h \
	lib/predict/stored.c \
	lib/predict/survey.c \
	lib/predict/survey.h \
	lib/predict/values.c \
	lib/predict/walk.c \
	lib/predict/walk.h
