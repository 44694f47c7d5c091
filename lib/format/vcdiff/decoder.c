#include "format/vcdiff/decoder.h"

#include "base/hash.h"

#include <inttypes.h>
#include <zlib.h>

typedef struct decoder {
    vdiff_context *context;
    vd_executor *executor;
    const vcd_window *window;
    /* All three are the same cursor in an interleaved window. */
    vd_cursor *data;
    vd_cursor *instructions;
    vd_cursor *addresses;
    uint64_t done;
    bool used_old;
    vcd_addresses cache;
} decoder;

static vdiff_status overrun(const decoder *self)
{
    return vd_damaged(self->context, "an instruction reads past the end of its section");
}

/* open-vcdiff lets a copy run from the segment on into the window. */
static vdiff_status decode_copy(decoder *self, unsigned mode, uint64_t size)
{
    const vcd_window *const window = self->window;
    const uint64_t here = window->segment_size + self->done;
    uint64_t address = vcd_read_address(&self->cache, mode, here, self->addresses);
    if (self->addresses->failed)
        return overrun(self);
    if (address >= here)
        return vd_damaged(self->context, "a copy's address is out of range");
    vcd_addresses_note(&self->cache, address);

    const uint64_t in_segment = vd_min64(vd_saturating_sub(window->segment_size, address), size);
    if (in_segment > 0) {
        const uint64_t start = window->segment_start + address;
        self->used_old |= window->indicator & VCD_SOURCE;
        VD_TRY(window->indicator & VCD_SOURCE
                   ? vd_execute_copy_source(self->executor, start, in_segment)
                   : vd_execute_copy_target(self->executor, start, in_segment));
    }
    if (in_segment == size)
        return VDIFF_OK;
    address += in_segment - window->segment_size;
    return vd_execute_copy_target(self->executor, window->position + address, size - in_segment);
}

static inline vdiff_status decode_operation(decoder *self, vcd_operation operation)
{
    const uint64_t size =
        operation.size > 0 ? operation.size : vcd_read_integer(self->instructions);
    if (size > self->window->size - self->done)
        return vd_damaged(self->context, "a window writes more than its stated size");
    if (operation.type == VCD_COPY) {
        VD_TRY(decode_copy(self, operation.mode, size));
    } else {
        const uint8_t *const bytes =
            vd_cursor_take(self->data, operation.type == VCD_ADD ? size : 1);
        if (self->data->failed)
            return overrun(self);
        VD_TRY(operation.type == VCD_ADD ? vd_execute_insert(self->executor, bytes, size)
                                         : vd_execute_run(self->executor, *bytes, size));
    }
    self->done += size;
    return VDIFF_OK;
}

static void add_to_checksum(void *user, const uint8_t *bytes, size_t size)
{
    uLong *const checksum = user;
    *checksum = adler32_z(*checksum, bytes, size);
}

/* A mismatch is blamed on OLD if the window used it, since that is far the likelier cause. */
static vdiff_status check_output(const decoder *self, const vcd_dialect *dialect)
{
    const vcd_window *const window = self->window;
    uLong checksum = dialect->open_vcdiff ? 0 : 1;
    vd_executor_visit_output(self->executor, window->size, add_to_checksum, &checksum);
    if (vd_check_passes(checksum == window->checksum))
        return VDIFF_OK;
    if (!self->used_old)
        return vd_damaged(self->context, "a window fails its checksum");
    return vd_fail(self->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                   "probably not the file that the patch is for: bytes %" PRIu64 " to %" PRIu64
                   " of the result fail their checksum; use the version that the patch was made "
                   "from, or if this is it, get a fresh copy of the patch",
                   window->position, window->position + window->size - 1);
}

vdiff_status vcd_decode_window(vdiff_context *context, const vcd_dialect *dialect,
                               const vcd_code_table *table, const vcd_window *window,
                               const vd_cursor sections[VCD_SECTIONS], vd_executor *executor)
{
    vd_cursor data = sections[VCD_DATA];
    vd_cursor instructions = sections[VCD_INSTRUCTIONS];
    vd_cursor addresses = sections[VCD_ADDRESSES];
    const bool interleaved = dialect->open_vcdiff && data.left == 0 && addresses.left == 0;
    decoder self = {.context = context,
                    .executor = executor,
                    .window = window,
                    .data = interleaved ? &instructions : &data,
                    .instructions = &instructions,
                    .addresses = interleaved ? &instructions : &addresses};
    while (instructions.left > 0 && !instructions.failed) {
        const vcd_operation *const pair = table->operations[vd_cursor_byte(&instructions)];
        for (size_t i = 0; i < 2 && pair[i].type != VCD_NOOP; i++)
            VD_TRY(decode_operation(&self, pair[i]));
    }
    if (instructions.failed)
        return overrun(&self);
    if (self.done < window->size)
        return vd_damaged(context, "a window writes less than its stated size");
    if (data.left > 0 || addresses.left > 0)
        return vd_damaged(context, "a window has bytes that no instruction uses");
    if (!(window->indicator & VCD_CHECKSUM) || vd_executor_is_listing(executor))
        return VDIFF_OK;
    return check_output(&self, dialect);
}
