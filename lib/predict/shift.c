/* The shift map with no class of reference: nothing is fitted, and every stored map is unknown. */
#include "predict/shift.h"

#include <stdlib.h>

vdiff_status vd_shift_fit(vdiff_input *old_version, vdiff_input *new_version, const vd_span *spans,
                          size_t count, unsigned effort, size_t memory, unsigned threads,
                          vd_shift_map **map)
{
    (void)old_version, (void)new_version, (void)spans, (void)count;
    (void)effort, (void)memory, (void)threads;
    *map = NULL;
    return VDIFF_OK;
}

void vd_shift_free(vd_shift_map *map)
{
    free(map);
}

vdiff_status vd_shift_store(const vd_shift_map *map, vd_buffer *stored)
{
    (void)map;
    return vd_buffer_status(stored);
}

vdiff_status vd_shift_load(vdiff_context *context, const uint8_t *stored, size_t size,
                           vd_shift_map **map)
{
    (void)stored, (void)size;
    *map = NULL;
    return vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                   "the patch predicts a kind of reference that this version does not know; "
                   "use a newer vpatch");
}

bool vd_shift_touches(const vd_shift_map *map, uint64_t address, uint64_t position, size_t length)
{
    (void)map, (void)address, (void)position, (void)length;
    return false;
}

void vd_shift_predict(const vd_shift_map *map, const vd_cpu *cpu, const uint8_t *old_bytes,
                      uint64_t address, uint64_t position, size_t length, uint8_t *predicted)
{
    (void)map, (void)cpu, (void)old_bytes, (void)address, (void)position, (void)length;
    (void)predicted;
}
