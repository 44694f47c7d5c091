/* Linked last, for the calls that the library declares and does not define yet. */
#include "driver.h"
#include "predict/shift.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
#define PENDING(name, ...)                                                                         \
    __attribute__((weak)) vdiff_status name(vdiff_context *context, __VA_ARGS__)                   \
    {                                                                                              \
        return vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_NONE, "no " #name);         \
    }

PENDING(vd_diff, vdiff_input *a, vdiff_input *b, vdiff_output *c)
PENDING(vdiff_diff_trees, const char *a, const char *b, vdiff_output *c)
PENDING(vdiff_apply_tree, const char *a, vdiff_input *const *b, size_t c, const char *d, unsigned e)
PENDING(vdiff_replace_tree, const char *a, vdiff_input *const *b, size_t c)
PENDING(vdiff_check_tree, const char *a, vdiff_input *const *b, size_t c)

__attribute__((weak)) vdiff_status vdiff_inspect_changes(vdiff_context *context, vdiff_input *patch,
                                                         vdiff_change_fn visit, void *user)
{
    return vdiff_inspect(context, patch, NULL, NULL);
}

__attribute__((weak)) bool vd_shift_touches(const vd_shift_map *map, uint64_t address,
                                            uint64_t position, size_t length)
{
    return false;
}

__attribute__((weak)) void vd_shift_predict(const vd_shift_map *map, const vd_cpu *cpu,
                                            const uint8_t *old_bytes, uint64_t address,
                                            uint64_t position, size_t length, uint8_t *predicted)
{
}

#define PENDING_GETTER(type, name)                                                                 \
    __attribute__((weak)) type name(const vdiff_entry *entry)                                      \
    {                                                                                              \
        return 0;                                                                                  \
    }

PENDING_GETTER(vdiff_entry_type, vdiff_entry_get_type)
PENDING_GETTER(unsigned, vdiff_entry_get_mode)
PENDING_GETTER(uint64_t, vdiff_entry_get_size)
PENDING_GETTER(const char *, vdiff_entry_get_target)
