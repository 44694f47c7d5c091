/* A library to preload, which makes one call fail: the FAULT_AT'th of the kind FAULT_KIND. At exit
 * it writes "CALLS BLOCKS BYTES" to the file FAULT_REPORT: how many calls of that kind were made,
 * and the heap blocks and mapped bytes that were never released. Needs glibc 2.34, whose dlsym()
 * does not allocate. */
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#if __GLIBC_PREREQ(2, 34) && __SIZEOF_POINTER__ == 8
#define USABLE true
#else
#define USABLE false
#endif

void __libc_freeres(void);
void __lsan_do_leak_check(void) __attribute__((weak));

#define NEXT(function) (__extension__(__typeof__(&(function))) dlsym(RTLD_NEXT, #function))

static const char *chosen_kind = "";
static long chosen_call;
static atomic_long calls;
static atomic_long live_blocks;
static atomic_long mapped_bytes;
static _Thread_local bool spared __attribute__((tls_model("initial-exec")));

__attribute__((constructor)) static void arm(void)
{
    const char *const kind = getenv("FAULT_KIND");
    const char *const call = getenv("FAULT_AT");
    if (USABLE && kind != NULL && call != NULL) {
        chosen_call = strtol(call, NULL, 10);
        chosen_kind = kind;
    }
}

__attribute__((destructor)) static void report(void)
{
    const char *const path = getenv("FAULT_REPORT");
    chosen_kind = "";
    const int fd = path != NULL ? open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600) : -1;
    /* LeakSanitizer does this job where it is present, and does not survive __libc_freeres(). */
    const bool counted = __lsan_do_leak_check == NULL;
    if (counted)
        __libc_freeres();
    char line[80];
    const int length = snprintf(line, sizeof line, "%ld %ld %ld\n", (long)calls,
                                counted ? live_blocks : 0, counted ? mapped_bytes : 0);
    if (write(fd, line, (size_t)length) != length)
        abort();
}

static bool fails(const char *kind, int error)
{
    if (spared || strcmp(kind, chosen_kind) != 0 || ++calls != chosen_call)
        return false;
    errno = error;
    return true;
}

/* AddressSanitizer calls this as each thread starts, and aborts if it fails. */
int pthread_getattr_np(pthread_t thread, pthread_attr_t *attributes)
{
    spared = true;
    const int error = NEXT(pthread_getattr_np)(thread, attributes);
    spared = false;
    return error;
}

static bool allocation_fails(void)
{
    return fails("allocation", ENOMEM);
}

static void *count_block(void *block)
{
    live_blocks += block != NULL;
    return block;
}

/* dlsym() frees the text of an earlier error, so free() must be found before there can be one. */
static __typeof__(&free) next_free(void)
{
    static __typeof__(&free) found;
    if (found == NULL)
        found = NEXT(free);
    return found;
}

void *malloc(size_t size)
{
    next_free();
    return allocation_fails() ? NULL : count_block(NEXT(malloc)(size));
}

void *calloc(size_t count, size_t size)
{
    return allocation_fails() ? NULL : count_block(NEXT(calloc)(count, size));
}

void *aligned_alloc(size_t alignment, size_t size)
{
    return allocation_fails() ? NULL : count_block(NEXT(aligned_alloc)(alignment, size));
}

int posix_memalign(void **block, size_t alignment, size_t size)
{
    const int error = allocation_fails() ? ENOMEM : NEXT(posix_memalign)(block, alignment, size);
    live_blocks += error == 0;
    return error;
}

void *realloc(void *block, size_t size)
{
    if (allocation_fails())
        return NULL;
    void *const moved = NEXT(realloc)(block, size);
    return block == NULL ? count_block(moved) : moved;
}

void free(void *block)
{
    live_blocks -= block != NULL;
    next_free()(block);
}

void *mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    if (allocation_fails())
        return MAP_FAILED;
    void *const mapped = NEXT(mmap)(address, size, protection, flags, fd, offset);
    mapped_bytes += mapped != MAP_FAILED ? (long)size : 0;
    return mapped;
}

int munmap(void *address, size_t size)
{
    mapped_bytes -= (long)size;
    return NEXT(munmap)(address, size);
}

ssize_t read(int fd, void *bytes, size_t size)
{
    return fails("read", EIO) ? -1 : NEXT(read)(fd, bytes, size);
}

ssize_t pread(int fd, void *bytes, size_t size, off_t offset)
{
    return fails("read", EIO) ? -1 : NEXT(pread)(fd, bytes, size, offset);
}

ssize_t readlinkat(int folder, const char *path, char *target, size_t size)
{
    return fails("read", EIO) ? -1 : NEXT(readlinkat)(folder, path, target, size);
}

static bool write_fails(void)
{
    return fails("write", ENOSPC);
}

ssize_t write(int fd, const void *bytes, size_t size)
{
    return write_fails() ? -1 : NEXT(write)(fd, bytes, size);
}

ssize_t pwrite(int fd, const void *bytes, size_t size, off_t offset)
{
    return write_fails() ? -1 : NEXT(pwrite)(fd, bytes, size, offset);
}

int ftruncate(int fd, off_t size)
{
    return write_fails() ? -1 : NEXT(ftruncate)(fd, size);
}

int fsync(int fd)
{
    return write_fails() ? -1 : NEXT(fsync)(fd);
}

int mkdirat(int folder, const char *path, mode_t mode)
{
    return write_fails() ? -1 : NEXT(mkdirat)(folder, path, mode);
}

int symlinkat(const char *target, int folder, const char *path)
{
    return write_fails() ? -1 : NEXT(symlinkat)(target, folder, path);
}

int rename(const char *from, const char *to)
{
    return write_fails() ? -1 : NEXT(rename)(from, to);
}

int renameat2(int from_folder, const char *from, int to_folder, const char *to, unsigned flags)
{
    return write_fails() ? -1 : NEXT(renameat2)(from_folder, from, to_folder, to, flags);
}
