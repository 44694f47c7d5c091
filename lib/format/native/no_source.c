#include "format/native/no_source.h"

#include "codec/noise.h"
#include "format/native/plain.h"

#define LARGEST_BITS 24
#define MEMORY_PER_BYTE 16

bool vd_no_source_is_possible(const vd_writer_params *params)
{
    const uint64_t size = params->new_version->size;
    return params->effort.tries_no_source && params->options->matcher == VDIFF_MATCHER_AUTO &&
           params->options->parse == VDIFF_PARSE_AUTO && size > 0 &&
           size <= (UINT64_C(1) << LARGEST_BITS) - VD_PLAIN_ITEM_SIZE &&
           size * MEMORY_PER_BYTE <= params->memory;
}

static vdiff_status pack_new_version(const vd_writer_params *params, vd_draft *draft,
                                     vd_buffer *payload)
{
    const size_t size = (size_t)params->new_version->size;
    vd_buffer *const literals = &draft->plain[VD_STREAM_LITERALS];
    if (!vd_buffer_reserve(literals, size))
        return VDIFF_ERROR_MEMORY;
    VD_TRY(vd_input_read_at(params->new_version, 0, literals->bytes, size));
    literals->size = size;
    vd_plain_put_sequence(&(vd_plain_writer){.streams = draft->plain},
                          &(vd_sequence){.inserted = size, .head = VD_HEAD_NO_COPY});
    draft->sequence_count = 1;
    vd_noise_test test = {0};
    vd_noise_test_add(&test, literals->bytes, size);
    draft->noise = vd_is_noise(&test);
    return vd_block_pack(params->context, draft,
                         &(vd_packing){.zstd_level = 1, .xz = true, .memory = SIZE_MAX},
                         &(unsigned){0}, payload, params->facts);
}

vdiff_status vd_no_source_write(const vd_writer_params *params, vdiff_output *patch,
                                vd_native_bounds *bounds)
{
    vd_draft draft = {0};
    vd_buffer payload = {0};
    uint32_t check;
    *bounds = (vd_native_bounds){
        .block_bits = vd_bit_width(params->new_version->size + VD_PLAIN_ITEM_SIZE - 1),
        .model_bits = VD_NATIVE_LEAST_BITS};
    vdiff_status status = pack_new_version(params, &draft, &payload);
    if (status == VDIFF_OK)
        status = vd_native_write_header(patch, params->facts, bounds, &check);
    if (status == VDIFF_OK)
        status = vd_native_write_chunk(patch, VD_CHUNK_BLOCK, &payload, &check);
    vd_draft_free(&draft);
    vd_buffer_free(&payload);
    return status;
}
