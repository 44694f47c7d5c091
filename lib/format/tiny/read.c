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

static int note(host *self, vdiff_status status)
{
    self->status = status;
    return status != VDIFF_OK;
}

static int read_old(void *user, uint32_t offset, uint8_t *bytes, size_t size)
{
    host *const self = user;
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
    /* The patcher does not count what it unpacks. */
    vd_count_stream(vd_executor_facts(self->executor), VD_TINY_STREAM, VDIFF_UNKNOWN,
                    patch->offset - VTINY_HEADER_SIZE - VTINY_TRAILER_SIZE);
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
