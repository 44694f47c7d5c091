patcher_files += \
	lib/tiny/vtiny.c \
	lib/tiny/vtiny.h \
	lib/tiny/vtiny_flash.c \
	lib/tiny/vtiny_flash.h
