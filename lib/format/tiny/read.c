/* Runs the firmware's patcher, and passes what it produces or lists to the executor. */
#include "base/cache.h"
#include "delta/old_check.h"
#include "format/tiny/tiny.h"

#include <stdlib.h>

typedef struct host {
    vdiff_context *context;
    vd_executor *executor;
    vd_cache old_version;
    bool begun;
    vtiny_layout layout; /* zeroed unless the patch applies in place */
    vdiff_status status; /* of the last callback */
    vtiny patcher;
    uint8_t buffer[64 * VD_KIB];
} host;

bool vd_tiny_recognises(const uint8_t *head, size_t size)
{
    return size >= VTINY_MAGIC_SIZE && memcmp(head, VTINY_MAGIC, VTINY_MAGIC_SIZE) == 0;
}

uint64_t vd_tiny_reader_memory(void)
{
    return 80 * VD_KIB + VD_CACHE_MEMORY;
}

bool vd_tiny_note_layout(vd_facts *facts, const vtiny_layout *layout)
{
    const vtiny_header sizes = {.old_size = (uint32_t)facts->old_version.size,
                                .new_size = (uint32_t)facts->new_version.size};
    const uint32_t slot = vtiny_slot_size(layout, &sizes);
    if (slot == 0)
        return false;
    /* Sectors that either image reaches into are not spare. */
    const uint32_t spare = slot - vd_max32(sizes.old_size, sizes.new_size);
    facts->in_place_spare = spare - spare % layout->sector_size;
    vd_fact_raise(&facts->needs_release, VDIFF_RELEASE_1_1);
    return true;
}

static int note(host *self, vdiff_status status)
{
    self->status = status;
    return status != VDIFF_OK;
}

static int read_old(void *user, uint32_t offset, uint8_t *bytes, size_t size)
{
    host *const self = user;
    if (self->begun && self->layout.lift > 0 &&
        offset < vtiny_lowest_address(&self->layout, self->patcher.position))
        return note(self, vd_damaged(self->context, "in place, it would read what it overwrote"));
    vd_cache_read(&self->old_version, offset, bytes, size);
    if (!self->begun && self->old_version.status == VDIFF_OK)
        return note(self, vd_progress(self->context, 0));
    return note(self, self->old_version.status);
}

static int write_new(void *user, uint32_t offset, const uint8_t *bytes, size_t size)
{
    host *const self = user;
    (void)offset;
    return note(self, vd_execute_insert(self->executor, bytes, size));
}

static void take_facts(host *self, const vtiny_header *header)
{
    vd_facts *const facts = vd_executor_facts(self->executor);
    facts->old_version.size = header->old_size;
    facts->new_version.size = header->new_size;
    facts->verified = VD_TINY_VERIFIED;
}

static int begin(void *user, const vtiny_header *header)
{
    host *const self = user;
    self->begun = true;
    take_facts(self, header);
    if (self->layout.lift > 0 &&
        !vd_tiny_note_layout(vd_executor_facts(self->executor), &self->layout))
        return note(self, vd_damaged(self->context, "its files are too large for any slot"));
    return note(self, vd_executor_start(self->executor)) ||
           note(self, vd_executor_reserve(self->executor, 0, vd_tiny_reader_memory())) ||
           !vd_executor_wants_instructions(self->executor);
}

static int list(void *user, vtiny_instruction kind, uint32_t address, uint32_t length)
{
    host *const self = user;
    if (kind == VTINY_INSERT)
        return note(self, vd_execute_insert(self->executor, NULL, length));
    if (kind == VTINY_COPY)
        return note(self, vd_execute_copy_source(self->executor, address, length));
    return note(self, vd_execute_mend(self->executor, address, length, NULL, NULL));
}

static vdiff_status refuse_old(host *self, vdiff_status verdict)
{
    take_facts(self, &self->patcher.header);
    vd_old_report(self->old_version.input, &vd_executor_facts(self->executor)->old_version,
                  vd_executor_options(self->executor)->old_may_be_longer, verdict);
    return verdict;
}

static vdiff_status explain(host *self, vtiny_status status)
{
    switch (status) {
    case VTINY_OK:
    case VTINY_STOPPED:
        return self->status;
    case VTINY_WRONG_OLD:
        return refuse_old(self, VDIFF_ERROR_WRONG_OLD);
    case VTINY_ALREADY_NEW:
        return refuse_old(self, VDIFF_ERROR_ALREADY_NEW);
    case VTINY_CUT_SHORT:
        return vd_cut_short(self->context);
    case VTINY_UNSUPPORTED:
        return vd_fail(self->context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                       "it is in a later version of the tiny format; upgrade vpatch");
    case VTINY_WRONG_RESULT:
        return vd_damaged(self->context, "the result is not the file that it describes");
    default:
        return vd_damaged(self->context, "it fails a check, or has bytes after its end");
    }
}

/* A patch that applies in place is a header and then an ordinary patch. Any other header is the
 * patcher's to judge. */
static vdiff_status take_layout(host *self, vd_reader *patch)
{
    const uint8_t *bytes;
    size_t size;
    VD_TRY(vd_reader_peek(patch, VTINY_HEADER_SIZE, &bytes, &size));
    if (size < VTINY_HEADER_SIZE || bytes[5] != VTINY_FEATURE_IN_PLACE)
        return VDIFF_OK;
    VD_TRY(explain(self, vtiny_read_layout(bytes, &self->layout)));
    vd_reader_consume(patch, VTINY_HEADER_SIZE);
    return VDIFF_OK;
}

static vdiff_status run(host *self, vd_reader *patch, vtiny_setup *setup)
{
    vdiff_input *const old_version = vd_executor_old_version(self->executor);
    if (old_version == NULL) {
        setup->list = list;
    } else {
        VD_TRY(vd_cache_open(&self->old_version, old_version));
        setup->read_old = read_old;
        setup->old_size = (uint32_t)vd_min64(old_version->size, UINT32_MAX);
        setup->old_may_be_longer = vd_executor_options(self->executor)->old_may_be_longer;
    }
    VD_TRY(take_layout(self, patch));
    const uint64_t start = patch->offset;
    vtiny_start(&self->patcher, setup);
    for (;;) {
        const uint8_t *bytes;
        size_t size;
        VD_TRY(vd_reader_peek(patch, 1, &bytes, &size));
        if (size == 0)
            break;
        VD_TRY(explain(self, vtiny_feed(&self->patcher, bytes, size)));
        if (self->begun && !vd_executor_wants_instructions(self->executor))
            return VDIFF_OK;
        vd_reader_consume(patch, size);
    }
    VD_TRY(explain(self, vtiny_finish(&self->patcher)));
    if (self->layout.lift > 0 && patch->offset - start != self->layout.patch_size)
        return explain(self, VTINY_DAMAGED);
    /* The patcher does not count what it unpacks. */
    vd_count_stream(vd_executor_facts(self->executor), VD_TINY_STREAM, VDIFF_UNKNOWN,
                    patch->offset - start - VTINY_HEADER_SIZE - VTINY_TRAILER_SIZE);
    return VDIFF_OK;
}

vdiff_status vd_tiny_read(vdiff_context *context, vd_reader *patch, vd_executor *executor)
{
    host *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->context = context;
    self->executor = executor;
    vtiny_setup setup = {.user = self,
                         .write_new = write_new,
                         .buffer = self->buffer,
                         .buffer_size = sizeof self->buffer,
                         .begin = begin};
    const vdiff_status status = run(self, patch, &setup);
    vd_cache_close(&self->old_version);
    free(self);
    return status;
}
