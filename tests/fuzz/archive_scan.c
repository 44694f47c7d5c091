/* The scanners, and all that follows them in vdiff. An input is one version. The other is empty,
 * itself with a byte changed, or its first half. Whatever is found must rebuild.
 * Covers: lib/container/archive/(magic|scan|match|forms|layer|zip|decoder|expand|rebuild|xz) */
#include "api/calls.h"
#include "container/archive/layer.h"
#include "fuzz/archives.h"

/* Leaves xz with large dictionaries packed, whose encoders are slow to start. */
#define BUDGET (32 * VD_MIB)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    const unsigned choice = data[0];
    vd_buffer other = {0};
    vd_buffer_put(&other, data + 1, (size - 1) * (choice % 3) / 2);
    if (other.size == size - 1)
        other.bytes[other.size / 2]++;
    vdiff_context *const context = vdiff_context_new();
    const vd_options options = {.unpack = VDIFF_UNPACK_DEFLATE | VDIFF_UNPACK_XZ, .memory = BUDGET};
    vdiff_input *const inputs[] = {vdiff_input_from_buffer(other.bytes, other.size),
                                   vdiff_input_from_buffer(data + 1, size - 1)};
    vd_call_begin(context);
    context->threads = 1;
    vd_unpacking unpacking = {.context = context,
                              .options = &options,
                              .budget = BUDGET,
                              .room = 8 * BUDGET,
                              .in_directory = choice & 64,
                              .puffs = choice & 128,
                              .plan = vd_store_of(context, VDIFF_SUBJECT_PATCH, BUDGET)};
    for (size_t side = 0; side < 2; side++) {
        fuzz_require(vd_input_bind(inputs[side], context, VDIFF_SUBJECT_NEW) == VDIFF_OK);
        unpacking.versions[side].input = inputs[side];
    }
    fuzz_require(vd_unpack_layers(&unpacking) == VDIFF_OK);
    /* Only xz can pass its trial and still fail the proof, and only if it is long. */
    fuzz_require(unpacking.failed_proofs == 0);
    vd_unpacking_close(&unpacking);
    vdiff_input_free(inputs[0]);
    vdiff_input_free(inputs[1]);
    vdiff_context_free(context);
    vd_buffer_free(&other);
    return 0;
}

void fuzz_make_seeds(void)
{
    for (unsigned index = 0; index < FUZZ_ARCHIVES; index++) {
        for (unsigned choice = 0; choice < 256; choice += 70) {
            vd_buffer seed = {0};
            vd_buffer_put_byte(&seed, (uint8_t)choice);
            fuzz_archive(&seed, index, false);
            fuzz_add_seed(seed.bytes, seed.size);
            vd_buffer_free(&seed);
        }
    }
}
