patcher_files += \
	lib/codec/blend.c \
	lib/codec/blend.h \
	lib/codec/bzip2.h \
	lib/codec/deflate/block.c \
	lib/codec/deflate/block.h \
	lib/codec/deflate/block_ends.c \
	lib/codec/deflate/block_ends.h \
	lib/codec/deflate/deflate.h \
	lib/codec/deflate/encoder.c \
	lib/codec/deflate/encoder.h \
	lib/codec/deflate/guesser.c \
	lib/codec/deflate/guesser.h \
	lib/codec/deflate/header_coder.c \
	lib/codec/deflate/header_coder.h \
	lib/codec/deflate/huffman.c \
	lib/codec/deflate/huffman.h \
	lib/codec/deflate/index.c \
	lib/codec/deflate/index.h \
	lib/codec/deflate/parser.c \
	lib/codec/deflate/parser.h \
	lib/codec/deflate/puff.c \
	lib/codec/deflate/puff.h \
	lib/codec/deflate/rebuilder.c \
	lib/codec/deflate/speculation.h \
	lib/codec/deflate/stream_coder.c \
	lib/codec/deflate/stream_coder.h \
	lib/codec/deflate/token_coder.c \
	lib/codec/deflate/token_coder.h \
	lib/codec/deflate/unpuff.c \
	lib/codec/deflate/window.c \
	lib/codec/deflate/window.h \
	lib/codec/deflate/writer.c \
	lib/codec/deflate/writer.h \
	lib/codec/lanes.h \
	lib/codec/mixer.c \
	lib/codec/mixer.h \
	lib/codec/pack.c \
	lib/codec/pack.h \
	lib/codec/range.c \
	lib/codec/range.h \
	lib/codec/record.h \
	lib/codec/regression.c \
	lib/codec/regression.h

foreign_files += \
	lib/codec/djw.c \
	lib/codec/djw.h \
	lib/codec/lzfu.c \
	lib/codec/lzfu.h \
	lib/codec/xz_pieces.c \
	lib/codec/xz_pieces.h

differ_files += \
	lib/codec/bzip2_encode.c \
	lib/codec/deflate/identify.c \
	lib/codec/deflate/identify.h \
	lib/codec/deflate/predictor.c \
	lib/codec/deflate/presets.c \
	lib/codec/deflate/presets.h \
	lib/codec/lzfu_compress.c \
	lib/codec/noise.c \
	lib/codec/noise.h
