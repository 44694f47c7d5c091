lib_libinternal_la_SOURCES += \
	lib/format/native/block.c \
	lib/format/native/block.h \
	lib/format/native/correction_model.c \
	lib/format/native/correction_model.h \
	lib/format/native/effort.c \
	lib/format/native/effort.h \
	lib/format/native/frame.c \
	lib/format/native/frame.h \
	lib/format/native/literal_model.c \
	lib/format/native/literal_model.h \
	lib/format/native/models.c \
	lib/format/native/models.h \
	lib/format/native/native.c \
	lib/format/native/native.h \
	lib/format/native/plain.c \
	lib/format/native/plain.h \
	lib/format/native/prices.c \
	lib/format/native/prices.h \
	lib/format/native/reader.c \
	lib/format/native/reader.h \
	lib/format/native/sequence.h \
	lib/format/native/sequence_model.c \
	lib/format/native/sequence_model.h \
	lib/format/native/solo.c \
	lib/format/native/solo.h \
	lib/format/native/writer.c \
	lib/format/native/writer.h
