#include "os/memory.h"

#include "os/cgroup.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SANITIZED
#endif
#endif

/* A sanitizer sees overruns only in what malloc gave. */
#if defined(MADV_HUGEPAGE) && !defined(VD_POSIX_ONLY) && !defined(SANITIZED) &&                    \
    !defined(__SANITIZE_ADDRESS__)

#define HUGE_PAGE (2 * VD_MIB)
#define MAPPED_FROM (HUGE_PAGE / 2)
/* A whole number of pages on any processor. */
#define SMALL_PAGES (64 * VD_KIB)

static vd_region allocate(size_t size)
{
    if (size < MAPPED_FROM)
        return (vd_region){calloc(size, 1), size};
    /* A huge page that is mostly unused would count against the budget in full. */
    const size_t unit = size % HUGE_PAGE < MAPPED_FROM ? SMALL_PAGES : HUGE_PAGE;
    size = (size + unit - 1) & ~(unit - 1);
    uint8_t *const mapped =
        mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED)
        return (vd_region){NULL, 0};
    const size_t before = (0 - (uintptr_t)mapped) % HUGE_PAGE;
    if (before > 0)
        munmap(mapped, before);
    munmap(mapped + before + size, HUGE_PAGE - before);
    madvise(mapped + before, size, MADV_HUGEPAGE);
    return (vd_region){mapped + before, size};
}

static void release(vd_region region)
{
    if (region.size < MAPPED_FROM)
        free(region.bytes);
    else
        munmap(region.bytes, region.size);
}

#else

static vd_region allocate(size_t size)
{
    return (vd_region){calloc(size, 1), size};
}

static void release(vd_region region)
{
    free(region.bytes);
}

#endif

vdiff_status vd_region_reserve(vd_region *region, size_t size)
{
    if (region->bytes != NULL && size <= region->size)
        return VDIFF_OK;
    vd_region_free(region);
    if (size > SIZE_MAX / 2)
        return VDIFF_ERROR_MEMORY;
    const vd_region fresh = allocate(size > 0 ? size : 1);
    if (fresh.bytes == NULL)
        return VDIFF_ERROR_MEMORY;
    *region = fresh;
    return VDIFF_OK;
}

void vd_region_free(vd_region *region)
{
    release(*region);
    *region = (vd_region){0};
}

uint64_t vd_memory_allowed(void)
{
    struct rlimit limits[2];
    uint64_t lowest = vd_cgroup_read("", VD_CGROUP_MEMORY_MAX);
    if (getrlimit(RLIMIT_AS, &limits[0]) != 0 || getrlimit(RLIMIT_DATA, &limits[1]) != 0)
        return lowest;
    for (size_t i = 0; i < VD_COUNT(limits); i++) {
        if (limits[i].rlim_cur != RLIM_INFINITY)
            lowest = vd_min64(lowest, limits[i].rlim_cur);
    }
    return lowest;
}

uint64_t vd_memory_advised(void)
{
    return vd_min64(vd_memory_allowed(), vd_cgroup_read("", VD_CGROUP_MEMORY_HIGH));
}
