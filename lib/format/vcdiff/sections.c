#include "format/vcdiff/sections.h"

#include "codec/djw.h"
#include "os/threads.h"

/* Fewer compressed bytes than this are decoded before a thread has started. */
#define THREADED_FROM (16 * VD_KIB)

void vcd_sections_free(vcd_sections *sections)
{
    for (size_t i = 0; i < VCD_SECTIONS; i++) {
        vd_region_free(&sections->each[i].unpacked);
        vd_xz_free(&sections->each[i].xz);
    }
}

static vdiff_status explain(vdiff_context *context, vdiff_status status)
{
    if (status == VDIFF_ERROR_DAMAGED)
        return vd_damaged(context, "a section does not decompress");
    return status;
}

/* A compressed section starts with its real size. */
static vdiff_status read_preamble(const vcd_sections *sections, vcd_section *section)
{
    const uint64_t size = vcd_read_integer(&section->stored);
    if (size == 0)
        return VDIFF_ERROR_DAMAGED;
    VD_TRY(vcd_check_size(sections->context, size));
    section->size = (size_t)size;
    section->most_unpacked = (size_t)vd_max64(section->most_unpacked, size);
    return sections->compressor == VCD_LZMA ? vd_xz_read_headers(&section->xz, &section->stored)
                                            : VDIFF_OK;
}

vdiff_status vcd_sections_locate(vcd_sections *sections, const vcd_window *window,
                                 const uint8_t *stored, uint64_t *memory)
{
    vd_cursor rest = vd_cursor_over(stored, (size_t)window->stored_size);
    *memory = 0;
    for (size_t i = 0; i < VCD_SECTIONS; i++) {
        vcd_section *const section = &sections->each[i];
        section->size = (size_t)window->stored_sizes[i];
        const uint8_t *const bytes = vd_cursor_take(&rest, section->size);
        section->stored = vd_cursor_over(bytes, bytes != NULL ? section->size : 0);
        section->compressed = window->compressed >> i & 1;
        if (section->compressed)
            VD_TRY(explain(sections->context, read_preamble(sections, section)));
        *memory += section->most_unpacked + (sections->compressor == VCD_DJW
                                                 ? vd_djw_memory(section->most_unpacked)
                                                 : vd_xz_decoder_memory(&section->xz));
        vd_count_stream(sections->facts, vcd_section_name(i), section->size,
                        window->stored_sizes[i]);
    }
    return VDIFF_OK;
}

static vdiff_status unpack(void *user, size_t task, unsigned worker)
{
    vcd_sections *const sections = user;
    vcd_section *const section = &sections->each[task];
    (void)worker;
    if (!section->compressed)
        return VDIFF_OK;
    VD_TRY(vd_region_reserve(&section->unpacked, section->size));
    uint8_t *const bytes = section->unpacked.bytes;
    if (sections->compressor == VCD_LZMA)
        return vd_xz_decode(&section->xz, section->stored, bytes, section->size);
    return vd_djw_decode(section->stored.bytes, section->stored.left, bytes, section->size);
}

vdiff_status vcd_sections_unpack(vcd_sections *sections, vd_cursor cursors[VCD_SECTIONS])
{
    size_t work = 0;
    for (size_t i = 0; i < VCD_SECTIONS; i++)
        work += sections->each[i].compressed ? sections->each[i].stored.left : 0;
    const unsigned threads = work >= THREADED_FROM ? sections->context->threads : 1;
    VD_TRY(explain(sections->context, vd_parallel(threads, VCD_SECTIONS, unpack, sections)));
    for (size_t i = 0; i < VCD_SECTIONS; i++) {
        const vcd_section *const section = &sections->each[i];
        cursors[i] = section->compressed ? vd_cursor_over(section->unpacked.bytes, section->size)
                                         : section->stored;
    }
    return VDIFF_OK;
}
