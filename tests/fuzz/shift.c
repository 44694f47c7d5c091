/* Where a mend is in OLD and in NEW, then a stored shift map. A map that loads must predict the
 * same on every processor path and wherever the mend is cut.
 * Covers: lib/shift/stored.c lib/shift/map.c lib/shift/predict.c */
#include "base/context.h"
#include "fuzz/patches.h"
#include "shift/fit/fit.h"
#include "shift/predict.h"

#define PLACES_SIZE 16
#define LENGTH 2000

static void require_steady_prediction(const vd_shift_map *map, uint64_t address, uint64_t position)
{
    const vd_buffer *const old_version = fuzz_old_version();
    const size_t room = old_version->size - LENGTH - 2 * VD_SHIFT_MARGIN;
    const uint8_t *const old_bytes = old_version->bytes + VD_SHIFT_MARGIN + address % room;
    const size_t cut = 1 + position % (LENGTH - 1);
    const vd_cpu *const portable = vd_cpu_at_most(VD_CPU_PORTABLE);
    uint8_t whole[LENGTH];
    uint8_t pieces[LENGTH];
    memcpy(whole, old_bytes, LENGTH);
    memcpy(pieces, old_bytes, LENGTH);
    vd_shift_predict(map, vd_cpu_detect(), old_bytes, address, position, LENGTH, whole);
    vd_shift_predict(map, portable, old_bytes, address, position, cut, pieces);
    vd_shift_predict(map, portable, old_bytes + cut, address + cut, position + cut, LENGTH - cut,
                     pieces + cut);
    fuzz_require(memcmp(whole, pieces, LENGTH) == 0);
    if (!vd_shift_touches(map, position, LENGTH))
        fuzz_require(memcmp(whole, old_bytes, LENGTH) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size <= PLACES_SIZE)
        return 0;
    vdiff_context *const context = vdiff_context_new();
    vd_shift_map *map = NULL;
    const vdiff_status status =
        vd_shift_load(context, data + PLACES_SIZE, size - PLACES_SIZE, &map);
    fuzz_require(status != VDIFF_ERROR_MEMORY);
    /* Files are under 2^62 bytes. */
    if (status == VDIFF_OK)
        require_steady_prediction(map, vd_load64(data) >> 2, vd_load64(data + 8) >> 2);
    vd_shift_free(map);
    vdiff_context_free(context);
    return 0;
}

static vd_shift_map *fitted_map(size_t gap, unsigned effort)
{
    vd_buffer versions[] = {fuzz_program(0), fuzz_program(gap)};
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *inputs[2];
    for (size_t i = 0; i < 2; i++) {
        inputs[i] = vdiff_input_from_buffer(versions[i].bytes, versions[i].size);
        fuzz_require(vd_input_bind(inputs[i], context, VDIFF_SUBJECT_NONE) == VDIFF_OK);
    }
    const uint32_t half = (uint32_t)versions[0].size / 2;
    const vd_span spans[] = {{0, 0, half, half / 16}, {half + gap, half, half, half / 16}};
    vd_shift_map *map;
    const vd_fit_params params = {inputs[0], inputs[1], spans, 2, effort, 64 * VD_MIB, 0, true};
    fuzz_require(vd_shift_fit_map(&params, &map) == VDIFF_OK);
    fuzz_require(map != NULL);
    for (size_t i = 0; i < 2; i++) {
        vdiff_input_free(inputs[i]);
        vd_buffer_free(&versions[i]);
    }
    vdiff_context_free(context);
    return map;
}

void fuzz_make_seeds(void)
{
    for (unsigned effort = 1; effort <= 3; effort++) {
        vd_shift_map *const map = fitted_map((size_t)8 << 2 * effort, effort);
        vd_buffer seed = sample_noise(0, PLACES_SIZE);
        vd_store64(seed.bytes, UINT64_C(4000) * effort);
        vd_store64(seed.bytes + 8, UINT64_C(4000) * effort);
        fuzz_require(vd_shift_store(map, &seed) == VDIFF_OK);
        fuzz_add_seed(seed.bytes, seed.size);
        vd_buffer_free(&seed);
        vd_shift_free(map);
    }
}
