#include "codec/range.h"
#include "shift/maps.h"
#include "support/samples.h"
#include "support/suite.h"

#include <xxhash.h>

#define SIZE 6000

static uint64_t hash_of_prediction(const vd_shift_map *map)
{
    vd_buffer old_version = opcode_soup(1, SIZE);
    uint8_t predicted[SIZE];
    map_predict(map, VD_CPU_AVX2, &old_version, 0, 20, SIZE, predicted);
    vd_buffer_free(&old_version);
    return XXH3_64bits(predicted, SIZE);
}

/* Stores a map, frees it, and tells how loading goes. */
static vdiff_status reload_status(vd_shift_map *map)
{
    vd_buffer stored = map_stored(map);
    vd_shift_free(map);
    const vdiff_status status = map_load(&stored, &map);
    ck_assert((map != NULL) == (status == VDIFF_OK));
    vd_shift_free(map);
    vd_buffer_free(&stored);
    return status;
}

static vd_shift_map *map_with_rules(vd_shift_rule rule, size_t count, bool one_zone)
{
    vd_shift_map *const map = map_with_table(NULL, 0);
    for (size_t i = 0; i < count; i++)
        assert_ok(vd_map_add_rule(map, &rule, i == 0 || !one_zone));
    return map;
}

static vd_shift_map *map_with_ranges(uint32_t count)
{
    vd_buffer ranges = {0};
    for (uint32_t i = 0; i < count; i++)
        vd_buffer_put(&ranges, &(vd_shift_range){i, 0}, sizeof(vd_shift_range));
    vd_shift_map *const map = map_with_table(VD_ITEMS(&ranges, vd_shift_range), count);
    vd_buffer_free(&ranges);
    return map;
}

START_TEST(a_loaded_map_is_the_stored_one)
{
    vd_shift_map *const map = map_at_random((uint64_t)_i, SIZE, CLASSES);
    vd_buffer stored = map_stored(map);
    vd_shift_map *loaded = NULL;
    assert_ok(map_load(&stored, &loaded));
    const vd_shift_table *const table = VD_ITEMS(&map->tables, vd_shift_table);
    ck_assert_mem_eq(VD_ITEMS(&loaded->tables, vd_shift_table)->ranges, table->ranges,
                     table->count * sizeof *table->ranges);
    ck_assert_uint_eq(hash_of_prediction(loaded), hash_of_prediction(map));
    vd_shift_free(loaded);
    vd_buffer_free(&stored);
    vd_shift_free(map);
}
END_TEST

/* Patches in the field depend on both. */
START_TEST(the_stored_form_and_its_meaning_never_change)
{
    vd_shift_map *const map = map_at_random(1, SIZE, VD_FIRST_WIDE_CLASS);
    vd_buffer stored = map_stored(map);
    ck_assert_uint_eq(XXH3_64bits(stored.bytes, stored.size), UINT64_C(7108566374734500351));
    ck_assert_uint_eq(hash_of_prediction(map), UINT64_C(1053003802487573461));
    vd_buffer_free(&stored);
    vd_shift_free(map);
}
END_TEST

START_TEST(nor_does_the_meaning_of_any_class)
{
    static const uint64_t hashes[CLASSES] = {
        0x8485A0FEA3D5F712, 0x803D543FA3277947, 0x9D245BCEC2A7E877, 0xAF978C15A8324E52,
        0x0EBB666CB19ED5DA, 0x13C00107DFAB9ACA, 0xAE0F80335C5139EA, 0x25669712DC6F39A5,
        0x8AC8EFAA7EEB0C0B, 0x28CC8DE8E86C2B98, 0x61B493721738EAD8, 0x62010E5D21BAE8D7,
        0x7E5BA6CAA080FE6B, 0x539C18838DB9D47C, 0x249D6AC531318206, 0x2CB038DFFE66C561,
        0x1AD2667578065817, 0x0611BCB9579862FD, 0xDD0C64583329ABA4, 0x711BA26CDBCB9C92,
        0xEFB2CBB2747EB78D, 0x344A56147CA3EA61};
    vd_shift_map *const map = map_moving_all((unsigned)_i);
    vd_buffer old_version = instruction_soup(1, SIZE);
    uint8_t predicted[SIZE];
    map_predict(map, VD_CPU_AVX2, &old_version, 0, 22, SIZE, predicted);
    ck_assert_uint_eq(XXH3_64bits(predicted, SIZE), hashes[_i]);
    ck_assert(vd_shift_is_wide(map) == (_i > 6));
    vd_buffer_free(&old_version);
    vd_shift_free(map);
}
END_TEST

START_TEST(an_unknown_class_is_unsupported)
{
    /* A rule's class is the third number, and loading stops there. */
    vd_buffer stored = {0};
    vd_range coder;
    vd_number_model count = {0};
    vd_number_model class = {0};
    vd_range_start_encoding(&coder, &stored);
    vd_range_number(&coder, &count, 1);
    vd_range_number(&coder, &count, 0);
    vd_range_number(&coder, &class, CLASSES);
    vd_range_finish_encoding(&coder);
    vd_shift_map *map = NULL;
    ck_assert_int_eq(map_load(&stored, &map), VDIFF_ERROR_UNSUPPORTED);
    vd_buffer_free(&stored);
}
END_TEST

START_TEST(each_limit_is_exact)
{
    const vd_shift_rule rule = {.class = vd_class_numbered(0)};
    assert_ok(reload_status(map_with_rules(rule, VD_MAX_ZONE_RULES, true)));
    assert_ok(reload_status(map_with_rules(rule, VD_MAX_RULES, false)));
    assert_ok(reload_status(map_with_ranges(VD_MAX_RANGES)));
    const vd_shift_rule literals = {.class = vd_class_numbered(11)};
    assert_ok(reload_status(map_with_rules(literals, VD_MAX_ZONE_FAR_RULES, true)));
    vd_shift_map *const refused[] = {
        map_with_rules(rule, VD_MAX_ZONE_RULES + 1, true),
        map_with_rules(rule, VD_MAX_RULES + 1, false),
        map_with_rules(literals, VD_MAX_ZONE_FAR_RULES + 1, true),
        map_with_ranges(VD_MAX_RANGES + 1),
        map_with_rules((vd_shift_rule){.class = rule.class, .table = 1}, 1, true),
        map_with_rules((vd_shift_rule){.class = rule.class,
                                       .start = INT64_MAX,
                                       .end = (uint64_t)INT64_MAX + 1},
                       1, true),
    };
    for (size_t i = 0; i < VD_COUNT(refused); i++)
        ck_assert_int_eq(reload_status(refused[i]), VDIFF_ERROR_DAMAGED);
}
END_TEST

START_TEST(a_damaged_map_is_refused_or_safe_to_use)
{
    vd_shift_map *map = map_at_random((uint64_t)_i, SIZE, CLASSES);
    vd_buffer stored = map_stored(map);
    size_t refused = 0;
    vd_shift_free(map);
    for (size_t at = 0; at < stored.size; at += 7) {
        stored.bytes[at] ^= (uint8_t)(1U << at % 8);
        const vdiff_status status = map_load(&stored, &map);
        ck_assert(status == VDIFF_OK || status == VDIFF_ERROR_DAMAGED ||
                  status == VDIFF_ERROR_UNSUPPORTED);
        if (status == VDIFF_OK)
            hash_of_prediction(map);
        refused += status != VDIFF_OK;
        vd_shift_free(map);
        stored.bytes[at] ^= (uint8_t)(1U << at % 8);
    }
    ck_assert_uint_gt(refused, 0);
    vd_buffer_free(&stored);
}
END_TEST

SUITE(shift_stored)
{
    tcase_add_loop_test(tests, a_loaded_map_is_the_stored_one, 0, 20);
    tcase_add_test(tests, the_stored_form_and_its_meaning_never_change);
    tcase_add_loop_test(tests, nor_does_the_meaning_of_any_class, 0, CLASSES);
    tcase_add_test(tests, an_unknown_class_is_unsupported);
    tcase_add_test(tests, each_limit_is_exact);
    tcase_add_loop_test(tests, a_damaged_map_is_refused_or_safe_to_use, 0, 3);
}
