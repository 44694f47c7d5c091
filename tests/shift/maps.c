#include "shift/maps.h"

#include "api/calls.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

vd_shift_map *map_with_table(const vd_shift_range *ranges, uint32_t count)
{
    vd_shift_map *const map = calloc(1, sizeof *map);
    vd_shift_table table = {0};
    ck_assert_ptr_nonnull(map);
    assert_ok(vd_table_allocate(&table, count));
    for (uint32_t i = 0; i < count; i++)
        table.ranges[i] = (vd_shift_range){ranges[i].start + VD_KEY_ORIGIN, ranges[i].shift};
    assert_ok(vd_table_index(&table));
    assert_ok(vd_map_add_table(map, &table));
    return map;
}

vd_shift_map *map_moving_all(unsigned class)
{
    const vd_shift_range ranges[] = {{VD_KEY_ORIGIN, 0x1234}, {VD_KEY_ORIGIN - 1, VD_NO_SHIFT}};
    vd_shift_map *const map = map_with_table(ranges, VD_COUNT(ranges));
    vd_shift_rule rule = {
        .end = UINT32_MAX, .class = vd_class_numbered(class), .width = UINT32_MAX};
    ck_assert_ptr_nonnull(rule.class);
    memset(rule.contexts, true, sizeof rule.contexts);
    assert_ok(vd_map_add_rule(map, &rule, true));
    return map;
}

static uint32_t any_magnitude(uint64_t *state)
{
    const uint32_t bits = (uint32_t)random_next(state);
    const uint32_t size = bits >> random_below(state, 32);
    return random_below(state, 2) ? size : 0 - size;
}

static vd_shift_rule rule_at_random(uint64_t *state, unsigned class, uint64_t start, size_t size)
{
    vd_shift_rule rule = {.class = vd_class_numbered(class), .width = UINT32_MAX};
    rule.start = start + random_below(state, size / 4);
    rule.end = start + size - random_below(state, size / 4);
    rule.old_phase = (uint32_t)random_below(state, VD_PAGE);
    rule.new_phase = (uint32_t)random_below(state, VD_PAGE);
    if (class == 4 /* any four bytes */ || random_below(state, 2) == 0) {
        rule.low = any_magnitude(state);
        rule.width = any_magnitude(state);
    }
    rule.bias = any_magnitude(state);
    rule.drift = any_magnitude(state);
    for (size_t i = 0; i < VD_CONTEXTS; i++)
        rule.contexts[i] = random_below(state, 4) != 0;
    return rule;
}

vd_shift_map *map_at_random(uint64_t seed, size_t size, unsigned classes)
{
    vd_shift_range ranges[200];
    uint32_t start = VD_KEY_ORIGIN;
    for (size_t i = 0; i < VD_COUNT(ranges); i++) {
        const size_t kind = i + 1 < VD_COUNT(ranges) ? random_below(&seed, 4) : 0;
        ranges[i].start = start;
        ranges[i].shift = kind == 0            ? VD_NO_SHIFT
                          : kind == 1 && i > 3 ? ranges[i - 3].shift
                                               : any_magnitude(&seed);
        start += 1 + (uint32_t)random_below(&seed, i % 2 ? 64 : 80000000);
        start = start + VD_KEY_ORIGIN > 0xF0000000 ? ranges[i].start + 1 : start;
    }
    vd_shift_map *const map = map_with_table(ranges, VD_COUNT(ranges));
    for (size_t zone = 0; zone < 2; zone++) {
        for (unsigned class = 0; class < classes; class ++) {
            const vd_shift_rule rule = rule_at_random(&seed, class, zone * size / 2, size / 2);
            assert_ok(vd_map_add_rule(map, &rule, class == 0));
        }
    }
    return map;
}

vd_buffer opcode_soup(uint64_t seed, size_t size)
{
    static const uint8_t likely[] = {0x00, 0x00, 0x00, 0xFF, 0xFF, 0xE8, 0x0F, 0x85,
                                     0x05, 0x94, 0x90, 0x91, 0xF9, 0x3D, 0x21, 0x01};
    vd_buffer soup = sample_noise(seed, size);
    for (size_t i = 0; i < size; i++) {
        if (random_below(&seed, 4) != 0)
            soup.bytes[i] = likely[random_below(&seed, sizeof likely)];
    }
    return soup;
}

vd_buffer instruction_soup(uint64_t seed, size_t size)
{
    static const struct {
        uint32_t opcode;
        uint32_t operands;
    } forms[] = {
        {0x000000E8, 0x00FFFF00}, /* x86: CALL */
        {0x94000000, 0x03FFFFFF}, /* AArch64: BL */
        {0x90000000, 0x60FFFFE1}, /* ADRP */
        {0x91000000, 0x003FFC21}, /* ADD */
        {0x8000F000, 0x7FFF07FF}, /* Thumb: branches */
        {0x44784800, 0x000101FF}, /* LDR, and ADD with pc */
        {0x0000F85F, 0x1FFC0080}, /* LDR.W */
        {0x0000F240, 0x71FF048F}, /* MOVW, MOVT */
        {0x0A000000, 0xF1FFFFFF}, /* ARM: branches */
        {0xE51F0000, 0x00801FFC}, /* LDR */
        {0xE08F0000, 0x0000F001}, /* ADD with pc */
        {0xE3000000, 0x004F1FFF}, /* MOVW, MOVT */
        {0x00000063, 0xFFFFFF8C}, /* RISC-V: jumps and branches */
        {0x00000117, 0xFFFFF0A0}, /* AUIPC, LUI */
        {0x00010003, 0xFFF08FB0}, /* loads, stores, ADDI */
        {0x000000C0, 0x0000FF06}, /* s390x: relative long */
    };
    vd_buffer soup = sample_noise(seed, size);
    for (size_t at = 0; at + 4 <= size; at += random_below(&seed, 8) == 0 ? 6 : 4) {
        const size_t form = random_below(&seed, VD_COUNT(forms));
        const uint32_t operands = (uint32_t)random_next(&seed) & forms[form].operands;
        vd_store32(soup.bytes + at, forms[form].opcode | operands);
    }
    return soup;
}

vd_buffer map_stored(const vd_shift_map *map)
{
    vd_buffer stored = {0};
    assert_ok(vd_shift_store(map, &stored));
    return stored;
}

vdiff_status map_load(const vd_buffer *stored, vd_shift_map **map)
{
    vdiff_context *const context = vdiff_context_new();
    vd_call_begin(context);
    const vdiff_status status =
        vd_call_end(context, vd_shift_load(context, stored->bytes, stored->size, map));
    vdiff_context_free(context);
    return status;
}

void map_predict(const vd_shift_map *map, vd_cpu_kind cpu, const vd_buffer *old_version,
                 size_t address, uint64_t position, size_t length, uint8_t *predicted)
{
    const size_t margin = VD_SHIFT_MARGIN + map->extra_margin;
    uint8_t *const view = calloc(length + 2 * margin, 1);
    ck_assert_ptr_nonnull(view);
    const size_t before = vd_min_size(address, margin);
    memcpy(view + margin - before, old_version->bytes + address - before,
           before + vd_min_size(old_version->size - address, length + margin));
    memcpy(predicted, view + margin, length);
    if (vd_shift_touches(map, position, length))
        vd_shift_predict(map, vd_cpu_at_most(cpu), view + margin, address, position, length,
                         predicted);
    free(view);
}
