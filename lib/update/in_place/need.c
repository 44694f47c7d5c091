#include "update/in_place/need.h"

#include "format/format.h"
#include "format/native/features.h"
#include "format/native/frame.h"
#include "update/in_place/journal.h"

/* In a native header: the byte with the lowest bits of the features. */
#define FEATURES_AT 6
/* The model log's allowance is so many times the modelled corrections, and a little more. */
#define LOG_GROWTH 16
#define LEAST_ALLOWANCE (32 * VD_KIB)

bool vd_applies_in_place(const uint8_t *head, size_t size)
{
    return vd_native_recognises(head, size) && !vd_native_is_archive(head, size);
}

uint32_t vd_reach_of_patch(const uint8_t *head, size_t size)
{
    return size > FEATURES_AT && (head[FEATURES_AT] & VD_FEATURE_WIDE_SHIFTS) != 0
               ? VD_WIDE_REACH
               : VD_NARROW_REACH;
}

vdiff_status vd_check_kind_of_patch(vdiff_input *patch)
{
    uint8_t head[VD_FORMAT_HEAD];
    const size_t size = vd_min_size(patch->size, sizeof head);
    VD_TRY(vd_input_read_at(patch, 0, head, size));
    if (vd_applies_in_place(head, size))
        return VDIFF_OK;
    if (vd_native_recognises(head, size))
        return vd_fail_with_remedy(patch->context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                                   VDIFF_REMEDY_NO_UNPACK,
                                   "it unpacks compressed data, which cannot be done in place; "
                                   "replace the file instead, or make the patch without unpacking");
    return vd_fail_with_remedy(patch->context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                               VDIFF_REMEDY_REPLACE,
                               "only a native patch can be applied in place; get one, or apply "
                               "this one by replacing the file");
}

typedef struct listing {
    const vd_apply_params *params;
    const vd_facts *facts;
    vd_lifetimes *lifetimes;
    uint32_t reach;
    bool is_out_of_memory;
} listing;

/* The sizes are known by the first instruction. */
static vdiff_status open_once(listing *self)
{
    if (self->lifetimes->ends != NULL)
        return VDIFF_OK;
    return vd_lifetimes_open(
        self->lifetimes,
        vd_grid_for(self->facts->old_version.size, self->facts->new_version.size, self->reach));
}

static int follow(void *user, vdiff_instruction kind, uint64_t address, uint64_t length)
{
    listing *const self = user;
    self->is_out_of_memory = open_once(self) != VDIFF_OK;
    if (self->is_out_of_memory)
        return 1;
    vd_lifetimes_add(self->lifetimes, &(vd_instruction){address, length, kind});
    return self->params->visit != NULL
               ? self->params->visit(self->params->user, kind, address, length)
               : 0;
}

static vdiff_status list(const vd_apply_params *params, vd_reader *patch, vd_lifetimes *lifetimes,
                         vd_facts *facts)
{
    const uint8_t *head;
    size_t size;
    VD_TRY(vd_reader_peek(patch, VD_FORMAT_HEAD, &head, &size));
    listing self = {.params = params,
                    .facts = facts,
                    .lifetimes = lifetimes,
                    .reach = vd_reach_of_patch(head, size)};
    vd_apply_params following = *params;
    following.visit = follow;
    following.user = &self;
    const vdiff_status status = vd_apply(&following, patch, facts);
    if (self.is_out_of_memory)
        return VDIFF_ERROR_MEMORY;
    return status == VDIFF_OK ? open_once(&self) : status;
}

vdiff_status vd_lifetimes_of_patch(vdiff_context *context, const vd_options *options,
                                   vdiff_input *patch, vd_lifetimes *lifetimes, vd_facts *facts)
{
    const vd_apply_params params = {.context = context, .options = options, .goal = VD_GOAL_LIST};
    vd_reader reader;
    vd_lifetimes_close(lifetimes);
    vdiff_status status = vd_reader_open(&reader, patch);
    if (status == VDIFF_OK)
        status = list(&params, &reader, lifetimes, facts);
    vd_reader_close(&reader);
    return status;
}

vdiff_status vd_in_place_need(const vd_lifetimes *lifetimes, uint64_t log_size, uint64_t *need)
{
    uint32_t spare;
    VD_TRY(vd_lifetimes_spare(lifetimes, &spare));
    *need = vd_journal_lay_out(&lifetimes->grid, 0, log_size, spare).end;
    return VDIFF_OK;
}

/* Only a modelled group is counted under the group's own name. */
static uint64_t modelled_corrections(const vd_facts *facts)
{
    for (size_t i = 0; i < facts->stream_count; i++)
        if (strcmp(facts->streams[i].name, "corrections") == 0)
            return facts->streams[i].stored_size + 1;
    return 0;
}

vdiff_status vd_in_place_estimate(const vd_lifetimes *lifetimes, const vd_facts *facts,
                                  uint64_t *need)
{
    const uint64_t modelled = modelled_corrections(facts);
    const uint64_t corrections =
        modelled > 0 ? vd_min64(2 * lifetimes->mended, LEAST_ALLOWANCE + LOG_GROWTH * modelled) : 0;
    return vd_in_place_need(lifetimes, VD_PAGE + lifetimes->inserts + corrections, need);
}

vdiff_status vd_list_with_need(const vd_read_request *request, vd_reader *patch, vd_facts *facts)
{
    const uint8_t *head;
    size_t size;
    VD_TRY(vd_reader_peek(patch, VD_FORMAT_HEAD, &head, &size));
    if (!vd_applies_in_place(head, vd_min_size(size, VD_FORMAT_HEAD)))
        return vd_container_read(request, patch, facts);
    vd_lifetimes lifetimes = {0};
    vdiff_status status = list(&request->files, patch, &lifetimes, facts);
    if (status == VDIFF_OK && facts->in_place_spare == VDIFF_UNKNOWN)
        status = vd_in_place_estimate(&lifetimes, facts, &facts->in_place_spare);
    vd_lifetimes_close(&lifetimes);
    return status;
}
