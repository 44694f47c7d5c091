#include "support/disk.h"

#include <errno.h>
#include <stdlib.h>

#define MOST_PATCHES 4
#define SECTOR 512

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void set_size(vd_buffer *buffer, size_t size)
{
    require(vd_buffer_reserve(buffer, (size_t)vd_saturating_sub(size, buffer->size) + 1));
    if (size > buffer->size)
        memset(buffer->bytes + buffer->size, 0, size - buffer->size);
    buffer->size = size;
}

static void assign(vd_buffer *to, const vd_buffer *from)
{
    set_size(to, from->size);
    if (from->size > 0)
        memcpy(to->bytes, from->bytes, from->size);
}

static void fill_with_noise(sim_machine *machine, uint8_t *bytes, size_t size)
{
    vd_buffer noise = sample_noise(random_next(&machine->random), size);
    if (size > 0)
        memcpy(bytes, noise.bytes, size);
    vd_buffer_free(&noise);
}

static sim_storage *sim_of(vd_storage *storage)
{
    return (sim_storage *)storage;
}

static bool has_stopped(const sim_machine *machine)
{
    return machine->steps > machine->stop_at;
}

static bool take_step(sim_machine *machine)
{
    machine->steps++;
    return !has_stopped(machine);
}

static vdiff_status agree(vd_storage *storage)
{
    (void)storage;
    return VDIFF_OK;
}

static int read_cached(vd_storage *storage, uint64_t offset, uint8_t *bytes, size_t size)
{
    const sim_storage *const self = sim_of(storage);
    require(offset + size <= self->cached.size);
    memcpy(bytes, self->cached.bytes + offset, size);
    return has_stopped(self->machine) ? EIO : 0;
}

static void mark_pages(vd_buffer *pages, size_t start, size_t end)
{
    const size_t count = (end + VD_PAGE - 1) / VD_PAGE;
    set_size(pages, (size_t)vd_max64(pages->size, count));
    memset(pages->bytes + start / VD_PAGE, 1, count - start / VD_PAGE);
}

static int write_cached(vd_storage *storage, uint64_t offset, const uint8_t *bytes, size_t size)
{
    sim_storage *const self = sim_of(storage);
    if (has_stopped(self->machine))
        return EIO;
    if (offset + size > (storage->is_device ? self->cached.size : self->limit))
        return ENOSPC;
    if (!take_step(self->machine))
        size = 1 + random_below(&self->machine->random, size);
    const size_t end = (size_t)offset + size;
    set_size(&self->cached, (size_t)vd_max64(self->cached.size, end));
    memcpy(self->cached.bytes + offset, bytes, size);
    mark_pages(&self->dirty, (size_t)offset, end);
    mark_pages(&self->written, (size_t)offset, end);
    return has_stopped(self->machine) ? EIO : 0;
}

static void make_durable(sim_storage *self)
{
    assign(&self->durable, &self->cached);
    self->dirty.size = 0;
}

static int sync_cached(vd_storage *storage, vd_barrier barrier)
{
    sim_storage *const self = sim_of(storage);
    if (!take_step(self->machine))
        return EIO;
    if (barrier != self->machine->ignored)
        make_durable(self);
    return 0;
}

static int resize(vd_storage *storage, uint64_t size)
{
    sim_storage *const self = sim_of(storage);
    require(!storage->is_device);
    if (!take_step(self->machine))
        return EIO;
    if (size > self->limit)
        return ENOSPC;
    set_size(&self->cached, (size_t)size);
    return 0;
}

static int remove_file(vd_storage *storage)
{
    return resize(storage, 0);
}

static int allocate(vd_storage *storage, uint64_t offset, uint64_t size)
{
    require(offset + size <= storage->size);
    return take_step(sim_of(storage)->machine) ? 0 : ENOSPC;
}

static void find_hole(vd_storage *storage, uint64_t offset, uint64_t *start, uint64_t *end)
{
    *start = vd_min64(sim_of(storage)->durable.size, vd_max64(offset, storage->size));
    *end = UINT64_MAX;
}

static uint64_t free_space(vd_storage *storage)
{
    return vd_saturating_sub(vd_round_to_pages(sim_of(storage)->limit),
                             vd_round_to_pages(storage->size));
}

static const vd_storage_calls calls = {agree,  agree,       read_cached, write_cached, sync_cached,
                                       resize, remove_file, allocate,    find_hole,    free_space};

void sim_open(sim_machine *machine, const vd_buffer *contents, uint64_t seed)
{
    const sim_storage empty = {.storage.calls = &calls, .machine = machine, .limit = 256 * VD_MIB};
    *machine = (sim_machine){.file = empty,
                             .journal = empty,
                             .random = seed,
                             .ignored = VD_BARRIERS,
                             .stop_at = NEVER,
                             .options.max_output = UINT64_MAX};
    machine->journal.storage.is_journal = true;
    assign(&machine->file.cached, contents);
    make_durable(&machine->file);
}

static void close_storage(sim_storage *self)
{
    vd_buffer_free(&self->cached);
    vd_buffer_free(&self->durable);
    vd_buffer_free(&self->dirty);
    vd_buffer_free(&self->written);
}

void sim_close(sim_machine *machine)
{
    close_storage(&machine->file);
    close_storage(&machine->journal);
}

void sim_make_device(sim_storage *storage, size_t size)
{
    const size_t held = storage->cached.size;
    set_size(&storage->cached, size);
    fill_with_noise(storage->machine, storage->cached.bytes + held, size - held);
    storage->storage.is_device = true;
    make_durable(storage);
}

/* A new process knows nothing of what is not synced. */
static vd_storage *reopen(sim_storage *self, vdiff_context *context)
{
    self->storage.context = context;
    self->storage.size = self->cached.size;
    self->storage.is_dirty = false;
    return &self->storage;
}

vdiff_status sim_update(sim_machine *machine, const vd_buffer *patches, size_t count,
                        uint64_t stop_at)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *inputs[MOST_PATCHES] = {NULL};
    require(context != NULL && count <= MOST_PATCHES);
    context->threads = 1;
    for (size_t i = 0; i < count; i++)
        inputs[i] = vdiff_input_from_buffer(patches[i].bytes, patches[i].size);
    vd_volume volume = {.file = reopen(&machine->file, context),
                        .journal = reopen(&machine->journal, context),
                        .fd = -1};
    machine->steps = 0;
    machine->stop_at = stop_at;
    vd_facts_clear(&machine->facts);
    const vdiff_status status =
        vd_update_in_place(&volume, &machine->options, inputs, count, &machine->facts);
    machine->stop_at = NEVER;
    memcpy(machine->message, context->message, sizeof machine->message);
    for (size_t i = 0; i < count; i++)
        vdiff_input_free(inputs[i]);
    vdiff_context_free(context);
    return status;
}

/* Each page has a fate of its own, so any of them may overtake any other. */
static void cut_power(sim_storage *self)
{
    sim_machine *const machine = self->machine;
    if (random_below(&machine->random, 2) == 0)
        set_size(&self->durable, self->cached.size);
    for (size_t at = 0; at < self->durable.size && at / VD_PAGE < self->dirty.size; at += VD_PAGE) {
        const size_t size = vd_min_size(self->durable.size - at, VD_PAGE);
        const size_t fate = self->dirty.bytes[at / VD_PAGE] ? random_below(&machine->random, 5) : 0;
        if (fate == 1)
            fill_with_noise(machine, self->durable.bytes + at, size);
        for (size_t i = at; fate > 1 && i < at + size && i < self->cached.size; i += SECTOR)
            if (fate > 2 || random_below(&machine->random, 2) == 0)
                memcpy(self->durable.bytes + i, self->cached.bytes + i,
                       vd_min_size(vd_min64(at + size, self->cached.size) - i, SECTOR));
    }
    assign(&self->cached, &self->durable);
    self->dirty.size = 0;
}

void sim_cut_power(sim_machine *machine)
{
    cut_power(&machine->file);
    cut_power(&machine->journal);
}

bool sim_file_is(const sim_machine *machine, const vd_buffer *contents)
{
    const vd_buffer *const held = &machine->file.cached;
    return (machine->file.storage.is_device ? held->size >= contents->size
                                            : held->size == contents->size) &&
           (contents->size == 0 || memcmp(held->bytes, contents->bytes, contents->size) == 0);
}

bool sim_is_unfinished(sim_machine *machine)
{
    vdiff_context *const context = vdiff_context_new();
    vd_journal_header header;
    bool found = true;
    require(context != NULL);
    (void)vd_journal_read_header(reopen(&machine->journal, context), &header, &found);
    vdiff_context_free(context);
    return found;
}

vd_buffer sim_diff(const vd_buffer *old_version, const vd_buffer *new_version, unsigned level,
                   uint64_t spare, uint64_t *need)
{
    vdiff_context *const context = vdiff_context_new();
    void *bytes = NULL;
    size_t size = 0;
    require(context != NULL && vdiff_set_option(context, VDIFF_OPTION_LEVEL, level) == VDIFF_OK &&
            vdiff_set_option(context, VDIFF_OPTION_IN_PLACE_SPARE, spare) == VDIFF_OK &&
            vdiff_diff_buffers(context, old_version->bytes, old_version->size, new_version->bytes,
                               new_version->size, &bytes, &size) == VDIFF_OK);
    vdiff_input *const patch = vdiff_input_from_buffer(bytes, size);
    require(vdiff_inspect(context, patch, NULL, NULL) == VDIFF_OK);
    *need = vdiff_get_fact(context, VDIFF_FACT_IN_PLACE_SPARE);
    vdiff_input_free(patch);
    vdiff_context_free(context);
    return (vd_buffer){.bytes = bytes, .size = size, .capacity = size};
}
