#include "parse/record.h"
#include "diff/levels.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

typedef struct parsed {
    vd_record_edits edits;
    vd_buffer instructions;
} parsed;

/* The copies have the versions' exact sizes, so that a sanitizer sees a read beyond either. */
static parsed parse(unsigned level, const vd_buffer *old_version, const vd_buffer *new_version)
{
    parsed result = {0};
    uint8_t *const old_bytes = malloc(old_version->size);
    uint8_t *const new_bytes = malloc(new_version->size);
    uint8_t *const base = malloc(new_version->size);
    ck_assert(old_bytes != NULL && new_bytes != NULL && base != NULL);
    memcpy(old_bytes, old_version->bytes, old_version->size);
    memcpy(new_bytes, new_version->bytes, new_version->size);
    const vd_record_pair pair = {vd_cpu_detect(),
                                 old_bytes,
                                 new_bytes,
                                 (uint32_t)old_version->size,
                                 (uint32_t)new_version->size,
                                 base};
    assert_ok(
        vd_parse_record(&pair, &vd_level_for(level)->record, &result.instructions, &result.edits));
    free(old_bytes);
    free(new_bytes);
    free(base);
    return result;
}

START_TEST(the_example_in_the_header_holds)
{
    static const vd_instruction wanted[] = {{0, 500, VDIFF_MEND},
                                            {700, 7, VDIFF_COPY_SOURCE},
                                            {0, 6, VDIFF_INSERT},
                                            {500, 500, VDIFF_COPY_SOURCE}};
    vd_buffer old_version = sample_noise(1, 1000);
    vd_buffer new_version = {0};
    memcpy(old_version.bytes + 700, "return 0", 8);
    vd_buffer_put(&new_version, old_version.bytes, 500);
    vd_buffer_put(&new_version, "return value;", 13);
    vd_buffer_put(&new_version, old_version.bytes + 500, 500);
    new_version.bytes[100]++;
    parsed result = parse((unsigned)_i, &old_version, &new_version);
    const vd_instruction *const found = VD_ITEMS(&result.instructions, vd_instruction);
    ck_assert(result.edits.are_few && result.edits.corrected == 1);
    ck_assert_uint_eq(VD_ITEM_COUNT(&result.instructions, vd_instruction), VD_COUNT(wanted));
    for (size_t i = 0; i < VD_COUNT(wanted); i++)
        ck_assert(found[i].kind == wanted[i].kind && found[i].address == wanted[i].address &&
                  found[i].length == wanted[i].length);
    vd_buffer_free(&result.instructions);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

static vd_buffer diff_with(vdiff_context *context, unsigned level, const vd_buffer *old_version,
                           const vd_buffer *new_version)
{
    void *bytes;
    size_t size;
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_LEVEL, level));
    assert_ok(vdiff_diff_buffers(context, old_version->bytes, old_version->size, new_version->bytes,
                                 new_version->size, &bytes, &size));
    return (vd_buffer){.bytes = bytes, .size = size, .capacity = size};
}

static void check_round_trip(vdiff_context *used, unsigned level, const vd_buffer *old_version,
                             const vd_buffer *new_version)
{
    vdiff_context *const fresh = vdiff_context_new();
    vd_buffer patch = diff_with(used, level, old_version, new_version);
    vd_buffer again = diff_with(fresh, level, old_version, new_version);
    void *bytes;
    size_t size;
    ck_assert(patch.size == again.size && memcmp(patch.bytes, again.bytes, patch.size) == 0);
    assert_ok(vdiff_apply_buffers(used, old_version->bytes, old_version->size, patch.bytes,
                                  patch.size, &bytes, &size));
    ck_assert(size == new_version->size && memcmp(bytes, new_version->bytes, size) == 0);
    free(bytes);
    vd_buffer_free(&patch);
    vd_buffer_free(&again);
    vdiff_context_free(fresh);
}

/* Short edits, which also fall on both ends. */
static vd_buffer edit(uint64_t *seed, const vd_buffer *original)
{
    vd_buffer edited = {0};
    const size_t spacing = 1 + original->size / (1 + random_below(seed, 12));
    for (size_t at = 0; at < original->size || edited.size == 0;) {
        const size_t kept =
            vd_min_size(random_below(seed, 4) > 0 ? random_below(seed, 2 * spacing) : 0,
                        (size_t)vd_saturating_sub(original->size, at));
        const size_t size = random_below(seed, 2 + original->size / 16 % 40);
        vd_buffer_put(&edited, original->bytes + vd_min_size(at, original->size), kept);
        for (size_t i = 0; i < size; i++)
            vd_buffer_put_byte(&edited, (uint8_t)('a' + random_below(seed, 3)));
        at += kept + (random_below(seed, 2) > 0 ? size : random_below(seed, 20));
    }
    edited.size = vd_min_size(edited.size, VD_LARGEST_RECORD);
    return edited;
}

START_TEST(records_round_trip_alike_in_a_used_context_and_a_fresh_one)
{
    static const size_t sizes[] = {1, 3, 4, 13, 70, 300, 1000, 5000, 16384, VD_LARGEST_RECORD};
    const unsigned level = (unsigned)_i;
    uint64_t seed = level;
    unsigned quick = 0;
    vdiff_context *const context = vdiff_context_new();
    for (unsigned round = 0; round < 6 * VD_COUNT(sizes); round++) {
        vd_buffer old_version =
            (round % 3 > 0 ? sample_text : sample_noise)(seed, sizes[round % VD_COUNT(sizes)]);
        vd_buffer new_version = edit(&seed, &old_version);
        parsed result = parse(level, &old_version, &new_version);
        quick += result.edits.are_few;
        check_round_trip(context, level, &old_version, &new_version);
        vd_buffer_free(&result.instructions);
        vd_buffer_free(&old_version);
        vd_buffer_free(&new_version);
    }
    ck_assert_uint_ge(quick, 25);
    vdiff_context_free(context);
}
END_TEST

START_TEST(an_unrelated_record_is_left_to_the_usual_search)
{
    vd_buffer old_version = sample_noise(1, 16384);
    vd_buffer new_version = sample_text(2, 16384);
    parsed result = parse(5, &old_version, &new_version);
    ck_assert(!result.edits.are_few);
    vd_buffer_free(&result.instructions);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

SUITE(record)
{
    tcase_add_loop_test(tests, the_example_in_the_header_holds, 1, 6);
    tcase_add_loop_test(tests, records_round_trip_alike_in_a_used_context_and_a_fresh_one, 1, 6);
    tcase_add_test(tests, an_unrelated_record_is_left_to_the_usual_search);
}
