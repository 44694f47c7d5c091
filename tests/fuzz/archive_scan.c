/* The scanners. What they find in an input must lie in order, and expand. One input in 32 also goes
 * through the far slower rest of vdiff's layers, where it must rebuild; the other version is then
 * empty, the input's first half, or the input with a byte changed.
 * Covers: lib/container/archive/(magic|scan|match|forms|layer|zip|decoder|expand|rebuild|xz) */
#include "api/calls.h"
#include "base/hash.h"
#include "container/archive/layer.h"
#include "fuzz/archives.h"

/* Leaves xz with large dictionaries packed, whose encoders are slow to start. */
#define BUDGET (32 * VD_MIB)
#define UNPACK (VDIFF_UNPACK_DEFLATE | VDIFF_UNPACK_XZ)

static void scan_and_expand(const uint8_t *data, size_t size)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const input = vdiff_input_from_buffer(data, size);
    vd_scanner scanner;
    vd_expansion expansion;
    fuzz_require(vd_input_bind(input, context, VDIFF_SUBJECT_NEW) == VDIFF_OK);
    fuzz_require(vd_scanner_open(&scanner, input, UNPACK, (vd_allowance){VD_MIB, VD_MIB}, 64) ==
                 VDIFF_OK);
    fuzz_require(vd_scan_interval(&scanner, (vd_interval){0, size}, size) == VDIFF_OK);
    fuzz_require(vd_expansion_open(&expansion, input, size, BUDGET) == VDIFF_OK);
    for (size_t i = 0; i < vd_find_count(&scanner); i++) {
        vd_find *const find = vd_find_at(&scanner, i);
        if (find->step.kind == VD_STEP_ENTRY_KEPT)
            fuzz_require(vd_scan_open_entry(&scanner, find) == VDIFF_OK);
        fuzz_require(find->whole.start >= expansion.position);
        find->step.gap = find->whole.start - expansion.position;
        find->step.packed_size = vd_interval_size(find->packed);
        fuzz_require(vd_expand(&expansion, &find->step) == VDIFF_OK);
        fuzz_require(expansion.position == find->whole.end);
    }
    vd_expansion_close(&expansion);
    vd_scanner_close(&scanner);
    vdiff_input_free(input);
    vdiff_context_free(context);
}

static void unpack_layers(const uint8_t *data, size_t size)
{
    const unsigned choice = data[0];
    vd_buffer other = {0};
    vd_buffer_put(&other, data + 1, (size - 1) * (choice % 3) / 2);
    if (other.size == size - 1)
        other.bytes[other.size / 2]++;
    vdiff_context *const context = vdiff_context_new();
    const vd_options options = {.unpack = UNPACK, .memory = BUDGET};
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
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    scan_and_expand(data, size);
    if (size >= 2 && vd_checksum(data, size, 0) % 32 == 0)
        unpack_layers(data, size);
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
