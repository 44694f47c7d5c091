#include "format/vcdiff/packer.h"

#include "format/vcdiff/encoder.h"
#include "os/threads.h"

/* A shorter section cannot make up for the framing of a piece. */
#define SHORTEST_COMPRESSED 32
#define THREADED_FROM (16 * VD_KIB)

static vdiff_status compress_section(void *user, size_t task, unsigned worker)
{
    vcd_packer *const packer = user;
    const vd_writer_params *const params = packer->params;
    vcd_packed_section *const section = &packer->sections[task];
    const size_t size = section->raw->size;
    const bool first = !section->xz.started;
    (void)worker;
    if (size < SHORTEST_COMPRESSED)
        return VDIFF_OK;
    if (first) {
        const uint64_t new_size = params->facts->new_version.size;
        const uint64_t expected = new_size <= packer->largest_window ? size : new_size;
        VD_TRY(vd_xz_start_encoding(&section->xz, params->effort.xz_preset, expected,
                                    params->memory / 2 / VCD_SECTIONS));
    }
    vcd_put_integer(&section->compressed, size);
    VD_TRY(vd_xz_encode(&section->xz, section->raw->bytes, size, &section->compressed));
    /* A later piece cannot be taken back, since the stream's state depends on it. */
    if (first && section->compressed.size >= size) {
        section->compressed.size = 0;
        vd_xz_free(&section->xz);
    } else if (size > section->most_compressed) {
        section->most_compressed = size;
    }
    return vd_buffer_status(&section->compressed);
}

static vdiff_status make_sections(vcd_packer *packer, const vcd_draft *draft)
{
    const vd_buffer *const raw[VCD_SECTIONS] = {&draft->data, &packer->instructions,
                                                &packer->addresses};
    size_t work = 0;
    VD_TRY(vd_buffer_status(&draft->steps));
    VD_TRY(vd_buffer_status(&draft->data));
    VD_TRY(vcd_encode_window(draft, packer->xdelta3, &packer->instructions, &packer->addresses));
    for (size_t i = 0; i < VCD_SECTIONS; i++) {
        packer->sections[i].raw = raw[i];
        packer->sections[i].compressed.size = 0;
        work += raw[i]->size;
    }
    if (!packer->xdelta3)
        return VDIFF_OK;
    const unsigned threads = work >= THREADED_FROM ? packer->params->context->threads : 1;
    return vd_parallel(threads, VCD_SECTIONS, compress_section, packer);
}

static const vd_buffer *stored_form(const vcd_packed_section *section)
{
    return section->compressed.size > 0 ? &section->compressed : section->raw;
}

static void put_file_header(vcd_packer *packer)
{
    vd_buffer_put(&packer->header, VCD_MAGIC, VCD_MAGIC_SIZE);
    vd_buffer_put_byte(&packer->header, VCD_VERSION_RFC);
    vd_buffer_put_byte(&packer->header, packer->xdelta3 ? VCD_DECOMPRESS : 0);
    if (packer->xdelta3)
        vd_buffer_put_byte(&packer->header, VCD_LZMA);
}

static void put_window_header(vcd_packer *packer, const vcd_draft *draft, uint32_t checksum)
{
    vd_buffer *const header = &packer->header;
    const unsigned checksum_size = packer->xdelta3 ? sizeof checksum : 0;
    uint64_t encoding_size = vcd_integer_size(draft->size) + 1 + checksum_size;
    unsigned compressed = 0;
    for (size_t i = 0; i < VCD_SECTIONS; i++) {
        const size_t size = stored_form(&packer->sections[i])->size;
        encoding_size += vcd_integer_size(size) + size;
        compressed |= (packer->sections[i].compressed.size > 0 ? 1U : 0) << i;
    }
    vd_buffer_put_byte(header, (draft->segment_end > 0 ? VCD_SOURCE : 0) |
                                   (packer->xdelta3 ? VCD_CHECKSUM : 0));
    if (draft->segment_end > 0) {
        vcd_put_integer(header, draft->segment_end - draft->segment_start);
        vcd_put_integer(header, draft->segment_start);
    }
    vcd_put_integer(header, encoding_size);
    vcd_put_integer(header, draft->size);
    vd_buffer_put_byte(header, (uint8_t)compressed);
    for (size_t i = 0; i < VCD_SECTIONS; i++)
        vcd_put_integer(header, stored_form(&packer->sections[i])->size);
    for (unsigned i = checksum_size; i-- > 0;)
        vd_buffer_put_byte(header, (uint8_t)(checksum >> 8 * i));
}

vdiff_status vcd_pack_window(vcd_packer *packer, const vcd_draft *draft, uint32_t checksum)
{
    const vd_writer_params *const params = packer->params;
    packer->largest_window = vd_max32(packer->largest_window, draft->size);
    VD_TRY(make_sections(packer, draft));
    packer->header.size = 0;
    if (packer->windows++ == 0)
        put_file_header(packer);
    put_window_header(packer, draft, checksum);
    VD_TRY(vd_buffer_status(&packer->header));
    VD_TRY(vd_output_write(params->patch, packer->header.bytes, packer->header.size));
    uint64_t stored_size = 0;
    for (size_t i = 0; i < VCD_SECTIONS; i++) {
        const vd_buffer *const stored = stored_form(&packer->sections[i]);
        VD_TRY(vd_output_write(params->patch, stored->bytes, stored->size));
        vd_count_stream(params->facts, vcd_section_name(i), packer->sections[i].raw->size,
                        stored->size);
        stored_size += stored->size;
    }
    packer->most_stored = vd_max64(packer->most_stored, stored_size);
    return VDIFF_OK;
}

uint64_t vcd_packer_apply_memory(const vcd_packer *packer)
{
    uint64_t memory = VD_CACHE_PAGES_MEMORY + packer->most_stored;
    for (size_t i = 0; i < VCD_SECTIONS; i++)
        memory +=
            packer->sections[i].most_compressed + vd_xz_decoder_memory(&packer->sections[i].xz);
    return vd_executor_memory(packer->largest_window, memory);
}

void vcd_packer_free(vcd_packer *packer)
{
    vd_buffer_free(&packer->header);
    vd_buffer_free(&packer->instructions);
    vd_buffer_free(&packer->addresses);
    for (size_t i = 0; i < VCD_SECTIONS; i++) {
        vd_buffer_free(&packer->sections[i].compressed);
        vd_xz_free(&packer->sections[i].xz);
    }
}
