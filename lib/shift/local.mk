patcher_files += \
	lib/shift/arch/aarch64.c \
	lib/shift/arch/arch.h \
	lib/shift/arch/arm.c \
	lib/shift/arch/literals.h \
	lib/shift/arch/riscv.c \
	lib/shift/arch/s390.c \
	lib/shift/arch/scan.h \
	lib/shift/arch/table.c \
	lib/shift/arch/thumb.c \
	lib/shift/arch/words.c \
	lib/shift/arch/words.h \
	lib/shift/arch/x86.c \
	lib/shift/class.h \
	lib/shift/map.c \
	lib/shift/map.h \
	lib/shift/predict.c \
	lib/shift/predict.h \
	lib/shift/shift.h \
	lib/shift/stored.c

differ_files += \
	lib/shift/fit/bias.c \
	lib/shift/fit/bias.h \
	lib/shift/fit/classify.c \
	lib/shift/fit/classify.h \
	lib/shift/fit/code.c \
	lib/shift/fit/fit.c \
	lib/shift/fit/fit.h \
	lib/shift/fit/fitter.c \
	lib/shift/fit/fitter.h \
	lib/shift/fit/labels.c \
	lib/shift/fit/labels.h \
	lib/shift/fit/narrow.c \
	lib/shift/fit/pages.c \
	lib/shift/fit/pages.h \
	lib/shift/fit/ranges.c \
	lib/shift/fit/ranges.h \
	lib/shift/fit/samples.c \
	lib/shift/fit/samples.h \
	lib/shift/fit/shortlist.c \
	lib/shift/fit/shortlist.h \
	lib/shift/fit/trial.c \
	lib/shift/fit/trial.h \
	lib/shift/fit/values.c \
	lib/shift/fit/walk.c \
	lib/shift/fit/walk.h
