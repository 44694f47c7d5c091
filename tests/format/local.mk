tests_unit_SOURCES += \
	tests/format/bsdiff.c \
	tests/format/lzfu.c \
	tests/format/models.c \
	tests/format/native.c \
	tests/format/native_chunks.c \
	tests/format/tiny.c \
	tests/format/trial.c \
	tests/format/trial.h \
	tests/format/vcdiff/code_table.c \
	tests/format/vcdiff/reader.c \
	tests/format/vcdiff/writer.c
