/* Constructed patches with lookbacks, hash instructions and too much work, and the header's
 * features. */
#include "base/hash.h"
#include "format/native/chunk_writer.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#define ZEROS 20000
#define DIGEST VDIFF_SHA256_SIZE

typedef struct chunk {
    vd_chunk_kind kind;
    const char *digits; /* NULL after the last */
} chunk;

/* Applies the chunks to an empty OLD. */
static vdiff_status apply(vd_native_bounds bounds, const chunk *chunks,
                          const vd_buffer *new_version)
{
    vd_buffer nothing = trial_text("");
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    vd_facts facts;
    uint32_t check;
    vd_facts_clear(&facts);
    facts.old_version.size = 0;
    facts.new_version.size = new_version->size;
    vd_hash_bytes("", 0, facts.old_version.hash);
    vd_hash_bytes(new_version->bytes, new_version->size, facts.new_version.hash);
    assert_ok(vd_native_write_header(&patch, &facts, &bounds, &check));
    for (; chunks->digits != NULL; chunks++) {
        vd_buffer payload = trial_hex(chunks->digits);
        assert_ok(vd_native_write_chunk(&patch, chunks->kind, &payload, &check));
        vd_buffer_free(&payload);
    }
    const vdiff_status status = trial_apply(&nothing, &patch.memory, new_version);
    vd_buffer_free(&patch.memory);
    vd_buffer_free(&nothing);
    return status;
}

/* clang-format off */
#define LOOKBACK(digits) {VD_CHUNK_LOOKBACK, digits}
#define HASH(digits) {VD_CHUNK_HASH, digits}
/* Insert a zero, and repeat it up to 20,000. */
#define ALL_ZEROS {VD_CHUNK_BLOCK, "08 04 17 00 0c 9e 9c 01 04 00 00 04 00 00 00 00"}
/* Copy 32 bytes from 20,000 back. */
#define FAR_COPY {VD_CHUNK_BLOCK, "08 04 07 00 04 1f 04 34 08 1f 0e 00 00 00 00"}
/* One tree over the first 100 bytes, with the salt "a". */
#define TREE LOOKBACK("00 01 00 64 09 00 02 61")

static const struct {
    unsigned features;
    chunk chunks[5];
} examples[] = {
    /* The first of each feature is sound. */
    {VD_FEATURE_HASHES, {TREE, ALL_ZEROS, HASH("00 01")}},
    {VD_FEATURE_FAR_COPIES, {LOOKBACK("01 00 20 00"), ALL_ZEROS, FAR_COPY}},

    {0, {TREE, ALL_ZEROS, HASH("00 01")}},
    {VD_FEATURE_FAR_COPIES, {TREE, ALL_ZEROS, HASH("00 01")}},
    {VD_FEATURE_HASHES, {ALL_ZEROS, HASH("00 01")}},
    {VD_FEATURE_HASHES, {TREE, TREE, ALL_ZEROS, HASH("00 01")}},
    {VD_FEATURE_HASHES, {TREE, HASH("00 01"), ALL_ZEROS}},
    {VD_FEATURE_HASHES, {TREE, ALL_ZEROS, HASH("01 01")}},
    {VD_FEATURE_HASHES, {TREE, ALL_ZEROS, HASH("00 00"), HASH("00 01")}},
    {VD_FEATURE_HASHES, {TREE, ALL_ZEROS, HASH("00 01 00")}},
    {VD_FEATURE_HASHES, {TREE, ALL_ZEROS, HASH("80 80 80 80 80 80 80 80 08 01")}},
    {VD_FEATURE_HASHES, {LOOKBACK("00 01 00 64 08 00 02 61"), ALL_ZEROS, HASH("00 01")}},
    {VD_FEATURE_HASHES, {LOOKBACK("00 01 00 64 09 11 02 61"), ALL_ZEROS, HASH("00 01")}},
    {VD_FEATURE_HASHES, {LOOKBACK("00 01 00 64 09 00 02 61 00"), ALL_ZEROS, HASH("00 01")}},
    {VD_FEATURE_HASHES, {LOOKBACK("00 02 00 64 09 00 02 61 00 00 09 00 00"), ALL_ZEROS, HASH("00 01")}},
    {0, {ALL_ZEROS, FAR_COPY}},
    {VD_FEATURE_FAR_COPIES, {LOOKBACK("00 00"), ALL_ZEROS, FAR_COPY}},
    {VD_FEATURE_FAR_COPIES, {LOOKBACK("01 00 1f 00"), ALL_ZEROS, FAR_COPY}},
    {VD_FEATURE_FAR_COPIES, {LOOKBACK("01 01 20 00"), ALL_ZEROS, FAR_COPY}},
    {VD_FEATURE_FAR_COPIES, {LOOKBACK("01 00 ff ff 01 00"), ALL_ZEROS, FAR_COPY}},
};
/* clang-format on */

START_TEST(only_sound_lookbacks_and_hashes_apply)
{
    static uint8_t bytes[ZEROS + DIGEST];
    const vd_native_bounds bounds = {12, 12, .features = examples[_i].features};
    bool hashes = false;
    for (const chunk *next = examples[_i].chunks; next->digits != NULL; next++)
        hashes |= next->kind == VD_CHUNK_HASH;
    memset(bytes, 0, sizeof bytes);
    if (hashes) {
        vd_sha256 state;
        vd_sha256_start(&state);
        vd_sha256_add(&state, "a", 1);
        vd_sha256_add(&state, bytes, 100);
        vd_sha256_finish(&state, bytes + ZEROS);
    }
    ck_assert_int_eq(
        apply(bounds, examples[_i].chunks, &(vd_buffer){.bytes = bytes, .size = sizeof bytes}),
        _i < 2 ? VDIFF_OK : VDIFF_ERROR_DAMAGED);
}
END_TEST

/* With no output yet, the allowance is 32 maps. */
START_TEST(shift_maps_need_output_to_justify_them)
{
    static uint8_t bytes[ZEROS];
    chunk chunks[40] = {0};
    for (int i = 0; i < _i; i++)
        chunks[i] = (chunk){VD_CHUNK_SHIFT_MAP, "ff ff ff ff"};
    chunks[_i] = (chunk)ALL_ZEROS;
    ck_assert_int_eq(apply((vd_native_bounds){12, 12, .shift_maps = true}, chunks,
                           &(vd_buffer){.bytes = bytes, .size = sizeof bytes}),
                     _i <= 32 ? VDIFF_OK : VDIFF_ERROR_LIMIT);
}
END_TEST

/* Each block inserts one modelled or plain byte, in turn, so every other one starts the model. */
START_TEST(restarting_the_models_needs_output_to_justify_it)
{
    static uint8_t bytes[1000];
    static chunk chunks[sizeof bytes + 1];
    for (size_t i = 0; i < sizeof bytes; i++)
        chunks[i] = (chunk){VD_CHUNK_BLOCK, i % 2 == 0 ? "0a 04 1f 00 00 00 00 00 00 00 00"
                                                       : "08 04 1f 00 00 00 00 04 00 00 00 00"};
    ck_assert_int_eq(apply((vd_native_bounds){12, 12, .model_bits = 22}, chunks,
                           &(vd_buffer){.bytes = bytes, .size = sizeof bytes}),
                     VDIFF_ERROR_LIMIT);
}
END_TEST

START_TEST(the_header_declares_what_was_used_while_it_waited)
{
    enum {
        FEATURES_AT = 6
    };
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    vd_facts facts = {0};
    vd_native_bounds bounds = {0};
    vd_buffer payload = sample_noise(1, 60);
    vd_chunk_writer writer = {&patch, &facts, &bounds, {VD_DELTA_FEATURES, 0}, .most_held = 100};
    assert_ok(vd_chunk_writer_add(&writer, VD_CHUNK_BLOCK, &payload));
    ck_assert_uint_eq(patch.size, 0);
    writer.features.used = _i == 0 ? 0 : VD_FEATURE_FAST_MODELS;
    assert_ok(vd_chunk_writer_add(&writer, VD_CHUNK_BLOCK, &payload));
    ck_assert_uint_gt(patch.size, 2 * payload.size);
    ck_assert_uint_eq(patch.memory.bytes[FEATURES_AT], writer.features.used);
    ck_assert_uint_eq(writer.features.allowed, writer.features.used);
    ck_assert_uint_eq(facts.needs_release, _i == 0 ? VDIFF_RELEASE_1_0 : VDIFF_RELEASE_1_1);
    vd_chunk_writer_free(&writer);
    vd_buffer_free(&payload);
    vd_buffer_free(&patch.memory);
}
END_TEST

SUITE(native_chunks)
{
    tcase_add_loop_test(tests, only_sound_lookbacks_and_hashes_apply, 0, (int)VD_COUNT(examples));
    tcase_add_loop_test(tests, shift_maps_need_output_to_justify_them, 32, 34);
    tcase_add_test(tests, restarting_the_models_needs_output_to_justify_it);
    tcase_add_loop_test(tests, the_header_declares_what_was_used_while_it_waited, 0, 2);
}
