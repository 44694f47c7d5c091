/* Where a mend is in OLD and in NEW, some bytes that OLD repeats, then a stored shift map. A map
 * that loads must predict the same on every processor path and wherever the mend is cut, and read
 * no further than its margins.
 * Covers: lib/shift/stored.c lib/shift/map.c lib/shift/predict.c lib/shift/arch/ */
#include "base/context.h"
#include "fuzz/patches.h"
#include "shift/arch/arch.h"
#include "shift/fit/fit.h"
#include "shift/predict.h"

#include <stdlib.h>

#define PLACES_SIZE 16
#define CODE_SIZE 96
#define HEAD_SIZE (PLACES_SIZE + CODE_SIZE)
#define LENGTH 500

static void require_steady_prediction(const vd_shift_map *map, const uint8_t *code,
                                      uint64_t address, uint64_t position)
{
    const size_t margin = VD_SHIFT_MARGIN + map->extra_margin;
    const size_t size = LENGTH + 2 * margin;
    /* Zeros further out, which keeps the scans for literals quick. */
    uint8_t *const view = calloc(size, 1);
    fuzz_require(view != NULL && margin <= VD_SHIFT_REACH);
    for (size_t at = map->extra_margin; at < size - map->extra_margin; at += CODE_SIZE)
        memcpy(view + at, code, vd_min_size(size - at, CODE_SIZE));
    memcpy(view, code, CODE_SIZE);
    memcpy(view + size - CODE_SIZE, code, CODE_SIZE);
    const uint8_t *const old_bytes = view + margin;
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
    free(view);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size <= HEAD_SIZE)
        return 0;
    vdiff_context *const context = vdiff_context_new();
    vd_shift_map *map = NULL;
    const vdiff_status status = vd_shift_load(context, data + HEAD_SIZE, size - HEAD_SIZE, &map);
    fuzz_require(status != VDIFF_ERROR_MEMORY);
    /* Files are under 2^62 bytes. */
    if (status == VDIFF_OK)
        require_steady_prediction(map, data + PLACES_SIZE, vd_load64(data) >> 2,
                                  vd_load64(data + 8) >> 2);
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

/* One rule that takes every reference of the class, and a table that moves every target. */
static vd_shift_map *map_of_class(const vd_class *class)
{
    vd_shift_map *const map = calloc(1, sizeof *map);
    vd_shift_table table = {0};
    fuzz_require(map != NULL && vd_table_allocate(&table, 2) == VDIFF_OK);
    table.ranges[0] = (vd_shift_range){0, 0x1234};
    table.ranges[1] = (vd_shift_range){UINT32_MAX, VD_NO_SHIFT};
    vd_shift_rule rule = {.end = UINT32_MAX, .class = class, .width = UINT32_MAX};
    memset(rule.contexts, true, sizeof rule.contexts);
    fuzz_require(vd_map_add_table(map, &table) == VDIFF_OK);
    fuzz_require(vd_map_add_rule(map, &rule, true) == VDIFF_OK);
    return map;
}

/* Frees the map. */
static void add_seed(vd_shift_map *map, uint64_t place)
{
    static const uint32_t code[] = {
        0x001FF0E8, 0x90909000,                         /* x86: CALL */
        0x940007FE, 0xB0000001, 0x913FE021,             /* AArch64: BL; ADRP, ADD */
        0xFFFAF001, 0x447B4B01, 0x79F8F642, 0x0900F2C0, /* Thumb: BL; LDR, ADD; MOVW, MOVT */
        0xEB0007FC, 0xE59F3000, 0xE08F0003,             /* ARM: BL; LDR, ADD */
        0xE3029FF8, 0xE3409000,                         /* MOVW, MOVT */
        0x5AA000EF, 0x00002097, 0xFF8080E7,             /* RISC-V: JAL; AUIPC, JALR */
        0x00003537, 0xFF850513, 0x8081A503, 0x00013C99, /* LUI, ADDI; LW from gp; C.JAL */
        0xFFFFE5C0, 0x000004E0,                         /* s390x: BRASL */
    };
    vd_buffer seed = sample_noise(0, HEAD_SIZE);
    vd_store64(seed.bytes, place);
    vd_store64(seed.bytes + 8, place);
    for (size_t i = 0; i < VD_COUNT(code); i++)
        vd_store32(seed.bytes + PLACES_SIZE + 4 * i, code[i]);
    fuzz_require(vd_shift_store(map, &seed) == VDIFF_OK);
    fuzz_add_seed(seed.bytes, seed.size);
    vd_buffer_free(&seed);
    vd_shift_free(map);
}

void fuzz_make_seeds(void)
{
    for (unsigned effort = 1; effort <= 3; effort++)
        add_seed(fitted_map((size_t)8 << 2 * effort, effort), UINT64_C(4000) * effort);
    for (unsigned number = 0; vd_class_numbered(number) != NULL; number++)
        add_seed(map_of_class(vd_class_numbered(number)), 4000);
}
