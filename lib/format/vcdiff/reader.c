#include "format/vcdiff/reader.h"

#include "format/vcdiff/decoder.h"
#include "format/vcdiff/sections.h"

/* How much earlier output is kept for VCD_TARGET. The rest is read back from the output. */
#define LONGEST_HISTORY (64 * VD_MIB)
/* A window with this many bytes of instructions has many short copies from all over OLD. */
#define BUSY_INSTRUCTIONS (8 * VD_KIB)

typedef struct reader {
    vdiff_context *context;
    vd_reader *patch;
    vd_executor *executor;
    vcd_dialect dialect;
    uint64_t history;
    uint64_t most_stored;
    bool has_checked_window;
    bool has_unchecked_window;
    vd_buffer stored;
    vcd_sections sections;
    vcd_code_table table;
} reader;

static void set_facts(const reader *self)
{
    vd_facts *const facts = vd_executor_facts(self->executor);
    const bool xdelta3 = self->dialect.xdelta3 || self->has_checked_window;
    facts->format =
        xdelta3 && !self->dialect.open_vcdiff ? VDIFF_FORMAT_XDELTA3 : VDIFF_FORMAT_VCDIFF;
    facts->verified =
        self->has_checked_window && !self->has_unchecked_window ? VDIFF_VERIFIED_WINDOWS : 0;
}

static void note_window(reader *self, const vcd_window *window)
{
    self->history = vd_max64(self->history, window->size);
    self->most_stored = vd_max64(self->most_stored, window->stored_size);
    if (window->indicator & VCD_TARGET) {
        const uint64_t limit = vd_executor_options(self->executor)->memory;
        const uint64_t longest = limit > 0 ? vd_min64(limit / 4, LONGEST_HISTORY) : LONGEST_HISTORY;
        const uint64_t reach = window->position + window->size - window->segment_start;
        self->history = vd_max64(self->history, vd_min64(reach, longest));
    }
    self->has_checked_window |= (window->indicator & VCD_CHECKSUM) != 0;
    self->has_unchecked_window |= (window->indicator & VCD_CHECKSUM) == 0;
    set_facts(self);
}

/* The format has no totals, but in a file the window headers give them before anything is written:
 * the size of NEW, the history to keep, and whether the last window is whole. */
static vdiff_status scan_windows(reader *self)
{
    const vd_reader *const patch = self->patch;
    uint64_t position = 0;
    for (uint64_t offset = patch->offset; offset < patch->end;) {
        uint8_t bytes[VCD_LONGEST_WINDOW_HEADER];
        const size_t size = vd_min_size(patch->end - offset, sizeof bytes);
        VD_TRY(vd_input_read_at(patch->input, offset, bytes, size));
        vd_cursor header = vd_cursor_over(bytes, size);
        vcd_window window;
        VD_TRY(vcd_parse_window_header(self->context, &self->dialect, &header, patch->end - offset,
                                       position, &window));
        note_window(self, &window);
        offset += size - header.left + window.stored_size;
        position += window.size;
        VD_TRY(vd_progress(self->context, 0));
    }
    vd_executor_facts(self->executor)->new_version.size = position;
    return VDIFF_OK;
}

static vdiff_status read_window_header(reader *self, vcd_window *window)
{
    vd_reader *const patch = self->patch;
    vd_cursor header = {0};
    VD_TRY(vd_reader_peek(patch, VCD_LONGEST_WINDOW_HEADER, &header.bytes, &header.left));
    const size_t shown = header.left;
    VD_TRY(vcd_parse_window_header(self->context, &self->dialect, &header,
                                   patch->end - patch->offset, vd_executor_position(self->executor),
                                   window));
    vd_reader_consume(patch, shown - header.left);
    note_window(self, window);
    return vd_executor_expect(self->executor, window->size);
}

static vdiff_status reserve(const reader *self, uint64_t unpacking_memory)
{
    return vd_executor_reserve(self->executor, self->history,
                               VD_CACHE_PAGES_MEMORY + self->most_stored + unpacking_memory);
}

static vdiff_status read_window(reader *self)
{
    vcd_window window;
    VD_TRY(read_window_header(self, &window));
    VD_TRY(reserve(self, 0));
    self->stored.size = 0;
    VD_TRY(vd_reader_append(self->patch, &self->stored, window.stored_size));

    uint64_t unpacking_memory;
    vd_cursor sections[VCD_SECTIONS];
    VD_TRY(vcd_sections_locate(&self->sections, &window, self->stored.bytes, &unpacking_memory));
    VD_TRY(reserve(self, unpacking_memory));
    VD_TRY(vcd_sections_unpack(&self->sections, sections));
    if (sections[VCD_INSTRUCTIONS].left >= BUSY_INSTRUCTIONS &&
        !vd_executor_is_listing(self->executor))
        VD_TRY(vd_cache_keep_pages(vd_executor_old_cache(self->executor)));
    return vcd_decode_window(self->context, &self->dialect, &self->table, &window, sections,
                             self->executor);
}

static vdiff_status read_patch(reader *self)
{
    bool at_end;
    VD_TRY(vcd_read_file_header(self->context, self->patch, &self->dialect));
    VD_TRY(vd_reader_at_end(self->patch, &at_end));
    /* open-vcdiff writes no window for an empty file, but xdelta3 always writes one. */
    if (at_end && self->dialect.xdelta3)
        return vd_cut_short(self->context);
    self->sections.compressor = self->dialect.compressor;
    set_facts(self);
    if (self->patch->input->random)
        VD_TRY(scan_windows(self));
    VD_TRY(vd_executor_start(self->executor));
    VD_TRY(reserve(self, 0));
    if (!vd_executor_wants_instructions(self->executor))
        return VDIFF_OK;
    while (!at_end) {
        VD_TRY(read_window(self));
        VD_TRY(vd_reader_at_end(self->patch, &at_end));
    }
    return VDIFF_OK;
}

bool vcd_recognises(const uint8_t *head, size_t size)
{
    return size >= VCD_MAGIC_SIZE && memcmp(head, VCD_MAGIC, VCD_MAGIC_SIZE) == 0;
}

vdiff_status vcd_read(vdiff_context *context, vd_reader *patch, vd_executor *executor)
{
    reader self = {.context = context,
                   .patch = patch,
                   .executor = executor,
                   .sections = {.context = context, .facts = vd_executor_facts(executor)}};
    vcd_code_table_fill(&self.table);
    const vdiff_status status = read_patch(&self);
    vd_buffer_free(&self.stored);
    vcd_sections_free(&self.sections);
    return status;
}
