/* Constructed native patches, whose checksums are right and whose contents are not. */
#include "base/hash.h"
#include "codec/pack.h"
#include "diff/levels.h"
#include "format/native/effort.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdio.h>

#define FIELDS_SIZE_AT 5
#define FEATURES_AT 6

typedef struct example {
    vd_buffer old_version;
    vd_buffer new_version;
    vd_buffer header; /* without its checksum */
} example;

static example start(void)
{
    example self = {trial_text("abcdefgh"), trial_text("XabcdXabc"), {0}};
    self.header = trial_diff((trial_options){.level = 1}, &self.old_version, &self.new_version);
    self.header.size = FEATURES_AT + (size_t)self.header.bytes[FIELDS_SIZE_AT];
    return self;
}

static void put_check(vd_buffer *patch, uint32_t check)
{
    uint8_t bytes[4];
    vd_store32(bytes, check);
    vd_buffer_put(patch, bytes, sizeof bytes);
}

/* Applies the header and one chunk, and frees the example. */
static vdiff_status apply(example *self, unsigned kind, const char *payload_digits)
{
    vd_buffer *const patch = &self->header;
    vd_buffer payload = trial_hex(payload_digits);
    const uint8_t lead = (uint8_t)(payload.size << 2 | kind);
    const uint32_t check = vd_checksum(patch->bytes, patch->size, 0);
    put_check(patch, check);
    vd_buffer_put_byte(patch, lead);
    vd_buffer_put(patch, payload.bytes, payload.size);
    put_check(patch, vd_checksum(payload.bytes, payload.size, vd_checksum(&lead, 1, check)));
    const vdiff_status status = trial_apply(&self->old_version, patch, &self->new_version);
    vd_buffer_free(&payload);
    vd_buffer_free(patch);
    vd_buffer_free(&self->old_version);
    vd_buffer_free(&self->new_version);
    return status;
}

/* Insert "X", copy 4 from OLD at 0, copy 4 from NEW at 0. */
static const char sound_block[] = "10 08 15 07 00 08 03 03 08 00 04 00 04 58 00 00 00";

START_TEST(a_constructed_block_applies)
{
    example self = start();
    assert_ok(apply(&self, 0, sound_block));
}
END_TEST

START_TEST(further_header_fields_are_skipped)
{
    example self = start();
    vd_buffer_put(&self.header, "later", 5);
    self.header.bytes[FIELDS_SIZE_AT] += 5;
    assert_ok(apply(&self, 0, sound_block));
}
END_TEST

START_TEST(an_unknown_feature_is_unsupported)
{
    example self = start();
    self.header.bytes[FEATURES_AT] = (uint8_t)(1 << _i);
    ck_assert_int_eq(apply(&self, 0, sound_block), VDIFF_ERROR_UNSUPPORTED);
}
END_TEST

START_TEST(other_chunks_than_the_header_allows_are_damage)
{
    example self = start();
    ck_assert_int_eq(apply(&self, (unsigned)_i, sound_block), VDIFF_ERROR_DAMAGED);
}
END_TEST

static const char *const unsound_blocks[] = {
    "00 00 00 00 00 00 00 00 00 00",                         /* no sequences */
    "18 08 15 07 00 08 03 03 08 00 04 00 04 58 00 00 00",    /* one too many claimed */
    "10 08 15 07 00 08 03 04 08 00 04 00 04 58 00 00 00",    /* more than NEW's size */
    "10 08 15 07 00 08 03 02 08 00 04 00 04 58 00 00 00",    /* less */
    "10 08 15 07 00 08 03 03 08 01 04 00 04 58 00 00 00",    /* from before OLD */
    "10 08 15 07 00 08 03 03 08 00 05 00 04 58 00 00 00",    /* from before NEW */
    "10 08 15 07 00 08 03 03 08 00 04 00 04 59 00 00 00",    /* another NEW */
    "10 08 15 07 00 08 03 03 08 00 04 00 00 00 00 00",       /* no literal */
    "10 08 15 07 00 08 03 03 08 00 04 00 08 58 58 00 00 00", /* a literal left over */
    "10 08 15 07 00 08 03 03 08 00 04 00 04 58 04 00 00 00", /* a correction left over */
    "10 08 15 07 00 08 03 03 08 00 04 00 04 58 00 00 00 00", /* a byte after the streams */
    "10 08 15 07 00 08 03 03 08 00 04 00 05 01 58 00 00 00", /* not zstd */
    "10 08 15 07 00 08 03 03 08 00 04 00 07 01 58 00 00 00", /* no such codec */
    "12 08 15 07 00 08 03 03 08 00 04 00 01 58 00 00 00",    /* modelled, with no tables */
};

START_TEST(an_unsound_block_is_damage)
{
    example self = start();
    ck_assert_int_eq(apply(&self, 0, unsound_blocks[_i]), VDIFF_ERROR_DAMAGED);
}
END_TEST

/* One mend with modelled corrections, at addresses on both sides of 2^63. */
START_TEST(a_modelled_mend_far_outside_old_is_damage)
{
    example self = start();
    char block[64];
    self.header.bytes[self.header.size - 1] |= VD_NATIVE_LEAST_BITS << 2;
    (void)snprintf(block, sizeof block,
                   "0c 04 0c 00 04 00 04 fb 20 %02x ff ff ff ff ff ff 1f 00 00",
                   (unsigned)(0xFF - _i));
    ck_assert_int_eq(apply(&self, 0, block), VDIFF_ERROR_DAMAGED);
}
END_TEST

static int cancel_soon(void *user, uint64_t done, uint64_t total)
{
    (void)done;
    (void)total;
    return ++*(unsigned *)user > 100;
}

START_TEST(chunks_with_no_output_can_be_cancelled)
{
    example self = start();
    vd_buffer *const patch = &self.header;
    const uint8_t empty_map = VD_CHUNK_SHIFT_MAP;
    patch->bytes[patch->size - 1] |= 0x80;
    uint32_t check = vd_checksum(patch->bytes, patch->size, 0);
    put_check(patch, check);
    for (size_t i = 0; i < 200; i++) {
        check = vd_checksum("", 0, vd_checksum(&empty_map, 1, check));
        vd_buffer_put_byte(patch, empty_map);
        put_check(patch, check);
    }
    vdiff_context *const context = vdiff_context_new();
    unsigned calls = 0;
    void *bytes;
    size_t size;
    vdiff_set_progress(context, cancel_soon, &calls);
    ck_assert_int_eq(vdiff_apply_buffers(context, self.old_version.bytes, self.old_version.size,
                                         patch->bytes, patch->size, &bytes, &size),
                     VDIFF_ERROR_CANCELLED);
    vdiff_context_free(context);
    vd_buffer_free(patch);
    vd_buffer_free(&self.old_version);
    vd_buffer_free(&self.new_version);
}
END_TEST

START_TEST(no_damage_goes_unnoticed)
{
    vd_buffer old_version = sample_text(1, 2000);
    vd_buffer new_version = sample_edit(1, &old_version, 6);
    vd_buffer patch =
        trial_diff((trial_options){.level = _i == 0 ? 1 : 9}, &old_version, &new_version);
    ck_assert_uint_eq(trial_damage(&old_version, &patch, &new_version), 0);
    vd_buffer_free(&patch);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

/* Blocks fill up in the midst of inserts and of mends, and noise makes the models start again. */
START_TEST(instructions_carry_on_across_blocks)
{
    uint64_t seed = 5;
    vd_buffer old_version = sample_text(2, 1500000);
    vd_buffer new_version = sample_text(3, 50000);
    vd_buffer noise = sample_noise(4, 700000);
    vd_buffer_put(&new_version, noise.bytes, noise.size);
    for (size_t i = 0; i < old_version.size; i++)
        vd_buffer_put_byte(&new_version,
                           (uint8_t)(old_version.bytes[i] + (random_below(&seed, 12) == 0)));
    vd_buffer patch = {0};
    void *bytes;
    vdiff_context *const context = vdiff_context_new();
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_LEVEL, _i == 0 ? 5 : 8));
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_MEMORY, 32 * VD_MIB));
    assert_ok(vdiff_diff_buffers(context, old_version.bytes, old_version.size, new_version.bytes,
                                 new_version.size, &bytes, &patch.size));
    patch.bytes = bytes;
    assert_ok(trial_apply(&old_version, &patch, &new_version));
    ck_assert_uint_le(patch.size, 900000);
    vdiff_context_free(context);
    vd_buffer_free(&patch);
    vd_buffer_free(&noise);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

START_TEST(an_unrelated_new_costs_no_more_than_compressing_it)
{
    vd_buffer old_version = sample_text(6, 1000);
    vd_buffer new_version = {0};
    vd_buffer packed = {0};
    for (unsigned number = 0; number < 60000; number++) {
        char line[16];
        vd_buffer_put(&new_version, line, (size_t)snprintf(line, sizeof line, "%u\n", number));
    }
    assert_ok(vd_pack_xz(&new_version, SIZE_MAX, &packed));
    vd_buffer patch = trial_diff((trial_options){.level = 9}, &old_version, &new_version);
    ck_assert_uint_le(patch.size, packed.size + 96);
    vd_buffer_free(&patch);
    vd_buffer_free(&packed);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

START_TEST(no_level_asks_for_more_memory_than_it_promises)
{
    vdiff_context *const context = vdiff_context_new();
    for (uint64_t size = 1; size < UINT64_C(1) << 40; size += size / 3 + 1) {
        const vd_writer_params params = {.context = context,
                                         .options = &context->options,
                                         .effort = vd_level_for((unsigned)_i)->writer,
                                         .memory = SIZE_MAX,
                                         .new_version = &(vdiff_input){.size = size}};
        const vd_native_bounds bounds = vd_native_effort_for(&params).bounds;
        ck_assert_uint_le(
            vd_executor_memory(vd_native_history(&bounds), vd_native_reader_memory(&bounds)),
            (_i <= 6 ? 24 : 64) * VD_MIB);
    }
    vdiff_context_free(context);
}
END_TEST

SUITE(native)
{
    tcase_add_loop_test(tests, no_level_asks_for_more_memory_than_it_promises, 1, 10);
    tcase_add_test(tests, a_constructed_block_applies);
    tcase_add_test(tests, further_header_fields_are_skipped);
    tcase_add_loop_test(tests, an_unknown_feature_is_unsupported, 5, 7);
    tcase_add_loop_test(tests, other_chunks_than_the_header_allows_are_damage, 1, 4);
    tcase_add_loop_test(tests, an_unsound_block_is_damage, 0, (int)VD_COUNT(unsound_blocks));
    tcase_add_loop_test(tests, a_modelled_mend_far_outside_old_is_damage, 0, 16);
    tcase_add_test(tests, chunks_with_no_output_can_be_cancelled);
    tcase_add_loop_test(tests, no_damage_goes_unnoticed, 0, 2);
    tcase_add_loop_test(tests, instructions_carry_on_across_blocks, 0, 2);
    tcase_add_test(tests, an_unrelated_new_costs_no_more_than_compressing_it);
}
