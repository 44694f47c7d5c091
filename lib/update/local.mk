lib_libinternal_la_SOURCES += \
	lib/update/attributes.c \
	lib/update/attributes.h \
	lib/update/chain.c \
	lib/update/chain.h \
	lib/update/lock.c \
	lib/update/lock.h \
	lib/update/tree/apply.c \
	lib/update/tree/apply.h \
	lib/update/tree/build.c \
	lib/update/tree/build.h \
	lib/update/tree/chain.c \
	lib/update/tree/chain.h \
	lib/update/tree/destination.c \
	lib/update/tree/destination.h \
	lib/update/tree/finish.c \
	lib/update/tree/finish.h \
	lib/update/tree/keep.c \
	lib/update/tree/keep.h \
	lib/update/tree/remove.c \
	lib/update/tree/remove.h \
	lib/update/tree/site.c \
	lib/update/tree/site.h \
	lib/update/tree/writer.c \
	lib/update/tree/writer.h
