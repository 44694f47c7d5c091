/* The models of the native format: what they gain, when they are used, and what they may cost. */
#include "format/native/models.h"

#include "align/pair.h"
#include "base/context.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

/* Large enough that the levels under -8 do not mix. */
#define LARGE (VD_MIB + 4096)
#define FUNCTIONS 300
#define CALL 0x10

/* Bytecode: calls by index among other bytes. In NEW each function has another index. */
static test_pair renumbered(size_t size, size_t calls_end)
{
    uint64_t seed = 1;
    uint8_t moves[FUNCTIONS];
    test_pair pair = {.old_version = sample_noise(2, size)};
    for (size_t i = 0; i < FUNCTIONS; i++)
        moves[i] = (uint8_t)(1 + random_below(&seed, 100));
    for (size_t at = 0; at < calls_end; at++)
        pair.old_version.bytes[at] = 0x20 + pair.old_version.bytes[at] % 32;
    pair_copy(&pair, 0, size);
    for (size_t at = 0; at + 3 <= calls_end; at += 8 + random_below(&seed, 40)) {
        const size_t index = random_below(&seed, FUNCTIONS);
        uint8_t call[] = {CALL, (uint8_t)(0x80 | index), (uint8_t)(index >> 7)};
        memcpy(pair.old_version.bytes + at, call, sizeof call);
        call[1] = 0x80 | (uint8_t)(call[1] + moves[index]);
        memcpy(pair.new_version.bytes + at, call, sizeof call);
    }
    return pair;
}

typedef struct outcome {
    size_t size;
    uint64_t release;
} outcome;

/* Asserts that the patch applies. */
static outcome diff(const test_pair *pair, unsigned level, bool for_1_0)
{
    vdiff_context *const context = vdiff_context_new();
    vd_buffer patch = {0};
    void *bytes;
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_LEVEL, level));
    if (for_1_0)
        assert_ok(vdiff_set_option(context, VDIFF_OPTION_COMPAT, VDIFF_RELEASE_1_0));
    assert_ok(vdiff_diff_buffers(context, pair->old_version.bytes, pair->old_version.size,
                                 pair->new_version.bytes, pair->new_version.size, &bytes,
                                 &patch.size));
    patch.bytes = bytes;
    const outcome result = {patch.size, context->facts.needs_release};
    assert_ok(trial_apply(&pair->old_version, &patch, &pair->new_version));
    free(bytes);
    vdiff_context_free(context);
    return result;
}

static void free_versions(test_pair *pair)
{
    vd_buffer_free(&pair->old_version);
    vd_buffer_free(&pair->new_version);
}

START_TEST(both_kinds_of_model_learn_a_renumbering)
{
    test_pair pair = renumbered(LARGE, 300 * VD_KIB);
    const outcome plain = diff(&pair, 5, true);
    const outcome fast = diff(&pair, 5, false);
    const outcome mixed = diff(&pair, 8, true);
    ck_assert_uint_eq(plain.release, VDIFF_RELEASE_1_0);
    ck_assert_uint_eq(mixed.release, VDIFF_RELEASE_1_0);
    ck_assert_uint_eq(fast.release, VDIFF_RELEASE_1_1);
    ck_assert_uint_lt(fast.size, plain.size / 5);
    ck_assert_uint_lt(mixed.size, plain.size / 4);
    ck_assert_uint_le(diff(&pair, 9, false).size, fast.size);
    free_versions(&pair);
}
END_TEST

/* Each byte is one of four that the byte before it chooses: 2 bits, though all are equally common.
 */
START_TEST(both_kinds_of_model_learn_literals_from_the_bytes_before)
{
    const size_t size = 40000;
    test_pair pair = {.old_version = sample_noise(3, LARGE)};
    pair_copy(&pair, 0, LARGE);
    pair_noise(&pair, 4, size);
    for (uint8_t *byte = pair.new_version.bytes + LARGE;
         byte < pair.new_version.bytes + LARGE + size; byte++)
        *byte = (uint8_t)(byte[-1] * 37 + 11 + *byte % 4);
    const size_t plain = diff(&pair, 5, true).size;
    ck_assert_uint_lt(diff(&pair, 5, false).size, plain * 9 / 10);
    ck_assert_uint_lt(diff(&pair, 8, true).size, plain * 9 / 10);
    free_versions(&pair);
}
END_TEST

START_TEST(a_small_gain_does_not_cost_the_older_patchers)
{
    test_pair pair = {.old_version =
                          _i == 0 ? trial_text("one") : sample_text(5, (size_t)1 << (4 * _i + 5))};
    pair_copy(&pair, 0, pair.old_version.size);
    vd_buffer_put(&pair.new_version, "three", 5);
    ck_assert_uint_eq(diff(&pair, 5, false).release, VDIFF_RELEASE_1_0);
    free_versions(&pair);
}
END_TEST

/* The noise gets blocks of its own, so the literal model is dropped and started again. */
START_TEST(noise_between_texts_is_stored)
{
    const size_t noise_size = 5 * VD_MIB;
    test_pair pair = {.old_version = sample_noise(6, 1000), .new_version = sample_text(7, 20000)};
    pair_noise(&pair, 8, noise_size);
    vd_buffer text = sample_text(9, 20000);
    vd_buffer_put(&pair.new_version, text.bytes, text.size);
    ck_assert_uint_lt(diff(&pair, _i == 0 ? 5 : 9, false).size, noise_size + 30000);
    vd_buffer_free(&text);
    free_versions(&pair);
}
END_TEST

/* The executor cuts a mend wherever its ring or its cache suggests. */
START_TEST(fast_corrections_decode_in_any_pieces)
{
    const unsigned wanted[VD_GROUPS] = {[VD_GROUP_CORRECTIONS] = VD_FORM_BIT(VD_FORM_FAST)};
    const size_t size = 20000;
    uint64_t seed = (uint64_t)_i;
    test_pair pair = renumbered(size, size / 2);
    for (size_t at = size / 2; at < size;
         at += 1 + random_below(&seed, 2) * random_below(&seed, 900))
        pair.new_version.bytes[at] ^= 0xC1;
    pair_open(&pair);
    vd_buffer coded = {0};
    vd_buffer result = {0};
    vd_buffer_put(&result, pair.old_version.bytes, size);
    for (int decoding = 0; decoding <= 1; decoding++) {
        uint64_t lengths = (uint64_t)_i;
        vd_models models = {0};
        vd_fast_corrections *const model = &models.corrections;
        assert_ok(vd_models_use(pair.context, &models, wanted, 12 + (unsigned)_i));
        if (decoding)
            vd_range_start_decoding(&model->coder, coded.bytes, coded.size);
        else
            vd_range_start_encoding(&model->coder, &coded);
        vd_fast_start_block(model, decoding ? 0 : (unsigned)_i);
        for (size_t at = 0, end; at < size; at = end) {
            end = vd_min_size(at + 1 + random_below(&lengths, 2000), size);
            vd_fast_start_mend(model, &pair.cache, at, end - at);
            if (!decoding)
                vd_fast_encode_corrections(model, result.bytes + at, pair.target + at);
            for (size_t piece; decoding && at < end; at += piece) {
                piece = vd_min_size(1 + random_below(&seed, 70), end - at);
                assert_ok(vd_fast_decode_corrections(model, result.bytes + at, piece));
            }
        }
        if (!decoding)
            vd_range_finish_encoding(&model->coder);
        vd_models_free(&models);
    }
    trial_assert_equal(&result, &pair.new_version);
    vd_buffer_free(&coded);
    vd_buffer_free(&result);
    pair_close(&pair);
}
END_TEST

/* Applies a patch whose blocks each insert one byte. Every other one has an empty group of
 * corrections in the fast form, and so starts that model again. */
static vdiff_status apply_restarts(size_t blocks, unsigned features)
{
    static const uint8_t forms[2][12] = {{8, 4, 0x1F, 0, 0, 0, 0, 4, 'x', 3},
                                         {8, 4, 0x1F, 0, 0, 0, 0, 4, 'x', 0, 0, 0}};
    const vd_native_bounds bounds = {.block_bits = VD_NATIVE_LEAST_BITS,
                                     .model_bits = VD_NATIVE_LEAST_BITS,
                                     .features = features};
    vdiff_context *const context = vdiff_context_new();
    vd_buffer old_version = trial_text("old");
    vd_buffer new_version = {0};
    for (size_t i = 0; i < blocks; i++)
        vd_buffer_put_byte(&new_version, 'x');
    void *honest;
    size_t honest_size;
    assert_ok(vdiff_diff_buffers(context, old_version.bytes, old_version.size, new_version.bytes,
                                 blocks, &honest, &honest_size));
    free(honest);

    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    uint32_t check;
    assert_ok(vd_output_bind(&patch, context, VDIFF_SUBJECT_PATCH));
    assert_ok(vd_native_write_header(&patch, &context->facts, &bounds, &check));
    for (size_t i = 0; i < blocks; i++) {
        uint8_t block[sizeof forms[0]];
        memcpy(block, forms[i % 2], sizeof block);
        assert_ok(vd_native_write_chunk(
            &patch, VD_CHUNK_BLOCK, &(vd_buffer){.bytes = block, .size = 10 + i % 2 * 2}, &check));
    }
    const vdiff_status status = trial_apply(&old_version, &patch.memory, &new_version);
    vd_buffer_free(&patch.memory);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
    vdiff_context_free(context);
    return status;
}

START_TEST(the_fast_form_needs_its_feature_and_cannot_restart_for_ever)
{
    assert_ok(apply_restarts(100, VD_FEATURE_FAST_MODELS));
    ck_assert_int_eq(apply_restarts(100, 0), VDIFF_ERROR_DAMAGED);
    ck_assert_int_eq(apply_restarts(2000, VD_FEATURE_FAST_MODELS), VDIFF_ERROR_LIMIT);
}
END_TEST

SUITE(models)
{
    tcase_add_test(tests, both_kinds_of_model_learn_a_renumbering);
    tcase_add_test(tests, both_kinds_of_model_learn_literals_from_the_bytes_before);
    tcase_add_loop_test(tests, a_small_gain_does_not_cost_the_older_patchers, 0, 5);
    tcase_add_loop_test(tests, noise_between_texts_is_stored, 0, 2);
    tcase_add_loop_test(tests, fast_corrections_decode_in_any_pieces, 0, 8);
    tcase_add_test(tests, the_fast_form_needs_its_feature_and_cannot_restart_for_ever);
}
