/* The fast models. Any bytes decode to something, and that must encode and decode to itself. The
 * input is the table size, and then the stream.
 * Covers: lib/codec/(blend|regression) lib/format/native/fast_ */
#include "base/context.h"
#include "format/native/models.h"
#include "fuzz/harness.h"

#define SEQUENCES 24
#define LITERALS 96
#define MENDED 700

typedef struct decoded {
    vd_sequence sequences[SEQUENCES];
    uint8_t literals[LITERALS];
    uint8_t mended[MENDED];
} decoded;

static void code_groups(vd_models *models, vd_cache *old_version, bool decoding,
                        unsigned window_bits, decoded *values)
{
    for (size_t i = 0; i < SEQUENCES; i++)
        vd_fast_code_sequence(&models->sequences, &values->sequences[i]);
    const uint8_t *const base = old_version->input->bytes;
    vd_fast_start_insert(&models->literals, base, base[0]);
    vd_fast_start_block(&models->corrections, window_bits);
    vd_fast_start_mend(&models->corrections, old_version, 0, MENDED);
    if (decoding) {
        vd_fast_decode_literals(&models->literals, values->literals, LITERALS);
        memcpy(values->mended, base, MENDED);
        const size_t cut = values->literals[0] + 1U;
        fuzz_require(vd_fast_decode_corrections(&models->corrections, values->mended, cut) ==
                     VDIFF_OK);
        fuzz_require(vd_fast_decode_corrections(&models->corrections, values->mended + cut,
                                                MENDED - cut) == VDIFF_OK);
    } else {
        vd_fast_encode_literals(&models->literals, values->literals, LITERALS);
        vd_fast_encode_corrections(&models->corrections, base, values->mended);
    }
}

static void run(vd_cache *old_version, uint8_t choice, bool decoding, vd_buffer streams[VD_GROUPS],
                decoded *values)
{
    const unsigned fast = VD_FORM_BIT(VD_FORM_FAST);
    vd_models models = {0};
    fuzz_require(vd_models_use(old_version->context, &models, (const unsigned[]){fast, fast, fast},
                               VD_LEAST_FAST_BITS + choice % 2U) == VDIFF_OK);
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        vd_range *const coder = vd_models_coder(&models, group, VD_FORM_FAST);
        if (decoding)
            vd_range_start_decoding(coder, streams[group].bytes, streams[group].size);
        else
            vd_range_start_encoding(coder, &streams[group]);
    }
    code_groups(&models, old_version, decoding, choice / 2U % 8, values);
    for (vd_group group = 0; group < VD_GROUPS && !decoding; group++)
        vd_range_finish_encoding(vd_models_coder(&models, group, VD_FORM_FAST));
    vd_models_free(&models);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    vd_buffer text = sample_text(1, MENDED);
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const input = vdiff_input_from_buffer(text.bytes, text.size);
    vd_cache old_version;
    fuzz_require(vd_input_bind(input, context, VDIFF_SUBJECT_OLD) == VDIFF_OK);
    fuzz_require(vd_cache_open(&old_version, input) == VDIFF_OK);

    vd_buffer given = {0};
    vd_buffer coded[VD_GROUPS] = {0};
    decoded first = {0};
    decoded second = {0};
    vd_buffer_put(&given, data + 1, size - 1);
    run(&old_version, data[0], true, (vd_buffer[]){given, given, given}, &first);
    run(&old_version, data[0], false, coded, &first);
    run(&old_version, data[0], true, coded, &second);
    for (size_t i = 0; i < SEQUENCES; i++) {
        const vd_sequence a = first.sequences[i];
        const vd_sequence b = second.sequences[i];
        fuzz_require(a.inserted == b.inserted && a.head == b.head && a.length == b.length &&
                     a.number == b.number);
    }
    fuzz_require(memcmp(first.literals, second.literals, LITERALS) == 0);
    fuzz_require(memcmp(first.mended, second.mended, MENDED) == 0);

    for (vd_group group = 0; group < VD_GROUPS; group++)
        vd_buffer_free(&coded[group]);
    vd_buffer_free(&given);
    vd_cache_close(&old_version);
    vdiff_input_free(input);
    vdiff_context_free(context);
    vd_buffer_free(&text);
    return 0;
}

void fuzz_make_seeds(void)
{
    for (uint64_t seed = 0; seed < 16; seed++) {
        vd_buffer noise = sample_noise(seed, 16 + 16 * (size_t)seed);
        fuzz_add_seed(noise.bytes, noise.size);
        vd_buffer_free(&noise);
    }
}
