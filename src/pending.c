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
