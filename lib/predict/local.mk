lib_libinternal_la_SOURCES += \
	lib/predict/shift.c \
	lib/predict/shift.h
