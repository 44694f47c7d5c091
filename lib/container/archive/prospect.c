/* Many a program has a stream that stays the same, and is not worth a second diff. A stream that
 * changes looks like noise from there on, so the plain patch has to insert it. Only the long
 * inserts need a look then, and what is before them, where the stream starts. */
#include "container/archive/prospect.h"

#include "container/archive/magic.h"

#include <errno.h>
#include <stdlib.h>

#define SHORTEST_INSERT 64
/* The look back from an insert is so many times its length, or more if all of them together then
 * come to less than this part of NEW. */
#define LEAST_LOOK_BACK 16
#define LOOKED_PART 8
/* Unpacking costs a second diff and needs a newer patcher, so streams must be this part of the
 * plain patch, and this many bytes. */
#define WORTHWHILE_PART 64
#define WORTHWHILE_SIZE 128
/* A tail is diffed only if NEW is so many times as long. */
#define TAIL_PART 4
#define MOST_FINDS 16384
/* The lookout decodes so many bytes at most, and this part of NEW's size more. */
#define LOOKOUT_ALLOWANCE (256 * VD_KIB)
#define LOOKOUT_PART 32

_Static_assert(VD_MAGIC_MARGIN <= VD_WATCH_MARGIN, "the lookout searches what it is shown");

vdiff_status vd_starts_with_stream(vdiff_input *input, unsigned unpack, bool *answer)
{
    uint8_t head[VD_MAGIC_MARGIN];
    VD_TRY(vd_input_read_padded(input, 0, head, sizeof head));
    const vd_magic magic = vd_magic_at(head);
    *answer = magic != VD_MAGIC_NONE &&
              (unpack & (magic == VD_MAGIC_XZ ? VDIFF_UNPACK_XZ : VDIFF_UNPACK_DEFLATE)) != 0;
    return VDIFF_OK;
}

vdiff_status vd_has_stream(vdiff_input *input, unsigned unpack, bool *answer)
{
    vd_scanner scanner;
    vdiff_status status =
        vd_scanner_open(&scanner, input, unpack, vd_allowance_for(input->size), 1);
    if (status == VDIFF_OK)
        status = vd_scan_interval(&scanner, (vd_interval){0, input->size}, input->size);
    *answer = vd_find_count(&scanner) > 0;
    vd_scanner_close(&scanner);
    return status;
}

static vdiff_status look_out(void *user, uint64_t offset, const uint8_t *bytes, size_t size)
{
    vd_lookout *const self = user;
    vd_scanner *const scanner = &self->scanner;
    for (size_t at = 0; at < size && !vd_scan_is_full(scanner); at++) {
        at += vd_find_magic(scanner->cache.context->cpu, bytes + at, size - at);
        if (at < size)
            VD_TRY(vd_scan_interval(scanner, (vd_interval){offset + at, offset + at + 1},
                                    scanner->cache.size));
    }
    if (offset + size == self->new_version->size) {
        self->saw_none = !vd_scan_is_full(scanner);
        vd_scanner_close(scanner);
    }
    return VDIFF_OK;
}

static vdiff_status note_inserts(void *user, const vd_segment *segment)
{
    vd_lookout *const self = user;
    vd_interval interval = {.end = segment->position};
    for (size_t i = 0; i < segment->count && !self->saw_none; i++) {
        const vd_instruction *const next = &segment->instructions[i];
        interval = (vd_interval){interval.end, interval.end + next->length};
        if (next->kind == VDIFF_INSERT && next->length >= SHORTEST_INSERT) {
            vd_buffer_put(&self->inserts, &interval, sizeof interval);
            self->inserted += next->length;
        }
    }
    return vd_buffer_status(&self->inserts);
}

vdiff_status vd_lookout_open(vd_lookout *lookout, vdiff_input *new_version, unsigned unpack)
{
    /* A stream that outlasts the allowance fills the scanner too, without being decoded whole. */
    const uint64_t allowed = LOOKOUT_ALLOWANCE + new_version->size / LOOKOUT_PART;
    lookout->new_version = new_version;
    lookout->watcher = (vd_diff_watcher){look_out, note_inserts, lookout};
    return vd_scanner_open(&lookout->scanner, new_version, unpack, (vd_allowance){allowed, allowed},
                           1);
}

void vd_lookout_close(vd_lookout *lookout)
{
    vd_scanner_close(&lookout->scanner);
    vd_buffer_free(&lookout->inserts);
}

static uint64_t overlap(vd_interval a, vd_interval b)
{
    return vd_saturating_sub(vd_min64(a.end, b.end), vd_max64(a.start, b.start));
}

/* Turns each insert's look back into the earliest of its own and those after it. */
static vdiff_status plan_looks(const vd_lookout *found, uint64_t size, uint64_t **starts)
{
    const vd_interval *const intervals = VD_ITEMS(&found->inserts, vd_interval);
    const size_t count = VD_ITEM_COUNT(&found->inserts, vd_interval);
    const uint64_t factor = vd_max64(LEAST_LOOK_BACK, size / LOOKED_PART / found->inserted);
    *starts = calloc(count + 1, sizeof **starts);
    if (*starts == NULL)
        return VDIFF_ERROR_MEMORY;
    uint64_t start = size;
    for (size_t i = count; i-- > 0;) {
        const uint64_t length = vd_min64(vd_interval_size(intervals[i]), size / factor + 1);
        start = vd_min64(start, vd_saturating_sub(intervals[i].start, factor * length));
        (*starts)[i] = start;
    }
    return VDIFF_OK;
}

static vdiff_status weigh(vd_scanner *scanner, const vd_lookout *found, const uint64_t *starts,
                          uint64_t wanted, bool *answer)
{
    const vd_interval *const intervals = VD_ITEMS(&found->inserts, vd_interval);
    uint64_t inside = 0;
    size_t first = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(&found->inserts, vd_interval) && !*answer; i++) {
        VD_TRY(vd_scan_interval(scanner, (vd_interval){starts[i], intervals[i].end},
                                scanner->cache.size));
        while (first < vd_find_count(scanner) &&
               vd_find_at(scanner, first)->whole.end <= intervals[i].start)
            first++;
        for (size_t next = first; next < vd_find_count(scanner); next++)
            inside += overlap(vd_find_at(scanner, next)->whole, intervals[i]);
        *answer = inside >= wanted || vd_find_count(scanner) == MOST_FINDS;
    }
    return VDIFF_OK;
}

vdiff_status vd_inserts_streams(const vd_lookout *lookout, uint64_t patch_size, unsigned unpack,
                                bool *answer)
{
    const uint64_t wanted = vd_max64(WORTHWHILE_SIZE, patch_size / WORTHWHILE_PART);
    vdiff_input *const new_version = lookout->new_version;
    uint64_t *starts = NULL;
    vd_scanner scanner = {0};
    *answer = false;
    if (patch_size <= wanted || lookout->inserted < wanted)
        return VDIFF_OK;
    vdiff_status status = plan_looks(lookout, new_version->size, &starts);
    if (status == VDIFF_OK)
        status = vd_scanner_open(&scanner, new_version, unpack, vd_allowance_for(new_version->size),
                                 MOST_FINDS);
    if (status == VDIFF_OK)
        status = weigh(&scanner, lookout, starts, wanted, answer);
    vd_scanner_close(&scanner);
    free(starts);
    return status;
}

typedef struct tail {
    vdiff_input *input;
    uint64_t start;
} tail;

static int read_tail(void *user, uint64_t offset, void *bytes, size_t size)
{
    const tail *const self = user;
    return vd_input_read_at(self->input, self->start + offset, bytes, size) == VDIFF_OK ? 0 : EIO;
}

/* A patch to all of NEW also gives its tail, so it costs no less than a patch to the tail alone.
 * After a change to a compressed file, that tail is noise, and costs its length. The margins are
 * for the chance differences between two runs of the differ. */
vdiff_status vd_plain_exceeds(const vd_diff_params *files, uint64_t size, bool *answer)
{
    const uint64_t length = size + size / 4 + 8 * VD_KIB;
    *answer = false;
    if (length > files->new_version->size / TAIL_PART)
        return VDIFF_OK;
    tail end = {files->new_version, files->new_version->size - length};
    vdiff_output patch = {.context = files->context, .kind = VD_OUTPUT_NOWHERE};
    const vd_diff_params params = {.context = files->context,
                                   .options = files->options,
                                   .old_version = files->old_version,
                                   .new_version = vdiff_input_from_read_at(read_tail, &end, length),
                                   .patch = &patch};
    vd_facts facts;
    vdiff_status status = vd_input_bind(params.new_version, files->context, VDIFF_SUBJECT_NEW);
    if (status == VDIFF_OK)
        status = vd_diff(&params, &facts);
    vdiff_input_free(params.new_version);
    *answer = patch.size > size + size / 8 + 4 * VD_KIB;
    return status;
}
