#include "container/archive/forms.h"

#include "container/archive/xz.h"

/* An encoder is hard if its corrections come to more than this, and this part of a stream. */
#define EASY_COST 16
#define EASY_PART 1024
/* Streams this close, like the members of one gzip file, are taken to be from one encoder. */
#define NEAR 128
/* What any stream may cost beyond its packed size, such as to name another encoder. */
#define FREE_CORRECTIONS 16
/* A search that gives so many of a block's bytes goes on to the proof. */
#define XZ_SAMPLE (128 * VD_KIB)
#define XZ_PIECE (32 * VD_KIB)

static vd_body body_of(const vd_find *find)
{
    return find->dropped ? VD_BODY_NONE : vd_step_traits_of(find->step.kind)->body;
}

bool vd_find_is_encoded(const vd_find *find)
{
    return body_of(find) != VD_BODY_NONE && body_of(find) != VD_BODY_COPIED;
}

void vd_leave_packed(vd_find *find)
{
    find->opened = false;
    if (vd_step_traits_of(find->step.kind)->is_entry)
        find->step.kind = VD_STEP_ENTRY_KEPT;
    else
        find->dropped = true;
}

static vd_deflate_range range_of(vdiff_input *input, vd_interval interval)
{
    return (vd_deflate_range){input, interval.start, vd_interval_size(interval)};
}

static vd_deflate_range packed_range(const vd_forms *forms, const vd_find *find)
{
    return range_of(forms->scanner->cache.input, find->packed);
}

static vdiff_status discard(void *user, const uint8_t *bytes, size_t size)
{
    (void)user, (void)bytes, (void)size;
    return VDIFF_OK;
}

static vdiff_status puff(vd_forms *forms, vd_find *find)
{
    bool puffed;
    VD_TRY(vd_deflate_puff(packed_range(forms, find), discard, NULL, &puffed));
    if (!puffed)
        return VDIFF_OK;
    forms->changed = true;
    find->opened = false;
    if (vd_step_traits_of(find->step.kind)->is_entry) {
        find->step.kind = VD_STEP_ENTRY_PUFFED;
    } else {
        find->step.kind = VD_STEP_PUFFED;
        find->whole = find->packed;
    }
    return VDIFF_OK;
}

/* The largest stream decides for its neighbours, so that a stream and its next version, whose own
 * costs may fall on either side of the line, get the same form. */
static vdiff_status puff_if_hard(vd_forms *forms, size_t start, size_t end)
{
    const vd_find *largest = NULL;
    for (size_t i = start; i < end; i++) {
        const vd_find *const find = vd_find_at(forms->scanner, i);
        if (body_of(find) == VD_BODY_INFLATED &&
            (largest == NULL || vd_interval_size(find->packed) > vd_interval_size(largest->packed)))
            largest = find;
    }
    if (largest == NULL)
        return VDIFF_OK;
    uint64_t cost;
    VD_TRY(vd_deflate_predictor_estimate(forms->predictor, packed_range(forms, largest),
                                         range_of(forms->expanded, largest->plain), &cost));
    if (cost <= EASY_COST + vd_interval_size(largest->packed) / EASY_PART)
        return VDIFF_OK;
    for (size_t i = start; i < end; i++)
        if (body_of(vd_find_at(forms->scanner, i)) == VD_BODY_INFLATED)
            VD_TRY(puff(forms, vd_find_at(forms->scanner, i)));
    return VDIFF_OK;
}

static bool is_neighbour(const vd_find *before, const vd_find *find)
{
    if (vd_step_traits_of(find->step.kind)->is_entry)
        return !find->starts_zip;
    /* The blocks of an image lie among others that are stored. */
    if (find->step.kind == VD_STEP_ZLIB && before->step.kind == VD_STEP_ZLIB)
        return true;
    return find->whole.start - before->whole.end <= NEAR;
}

vdiff_status vd_puff_hard_streams(vd_forms *forms)
{
    const size_t count = vd_find_count(forms->scanner);
    for (size_t start = 0, end; start < count; start = end) {
        for (end = start + 1; end < count && is_neighbour(vd_find_at(forms->scanner, end - 1),
                                                          vd_find_at(forms->scanner, end));)
            end++;
        VD_TRY(puff_if_hard(forms, start, end));
    }
    return VDIFF_OK;
}

static vdiff_status predict(vd_forms *forms, const vd_find *find, bool *added)
{
    const uint64_t size = vd_interval_size(find->packed);
    const uint64_t room =
        vd_saturating_sub(forms->most_corrections, vd_deflate_predictor_size(forms->predictor));
    VD_TRY(vd_deflate_predictor_add(forms->predictor, packed_range(forms, find),
                                    range_of(forms->expanded, find->plain),
                                    vd_min64(size + FREE_CORRECTIONS, room), added));
    forms->declined += *added ? 0 : size;
    return VDIFF_OK;
}

static vdiff_status encode_sample(vd_forms *forms, const vd_find *find, vd_xz_encoder *encoder,
                                  vd_comparison *comparison)
{
    uint8_t plain[XZ_PIECE];
    for (uint64_t at = find->plain.start; at < find->plain.end; at += sizeof plain) {
        const size_t size = vd_min_size(find->plain.end - at, sizeof plain);
        if (comparison->position - find->packed.start >= XZ_SAMPLE)
            return VDIFF_OK;
        VD_TRY(vd_progress(forms->expanded->context, 0));
        VD_TRY(vd_input_read_at(forms->expanded, at, plain, size));
        VD_TRY(vd_xz_encoder_write(encoder, plain, size));
    }
    VD_TRY(vd_xz_encoder_end(encoder));
    return comparison->position == find->packed.end ? VDIFF_OK : VDIFF_ERROR_DAMAGED;
}

static vdiff_status try_search(vd_forms *forms, const vd_find *find, vd_xz_recipe recipe,
                               bool *fits)
{
    vd_comparison comparison = {
        .cache = &forms->scanner->cache, .position = find->packed.start, .end = find->packed.end};
    vd_xz_encoder encoder = {0};
    *fits = false;
    if (vd_xz_memory(vd_xz_uses(recipe, true), recipe.dictionary) > forms->xz_memory)
        return VDIFF_OK;
    vdiff_status status = vd_xz_encoder_begin(&encoder, recipe, vd_compare_sink, &comparison);
    if (status == VDIFF_OK)
        status = encode_sample(forms, find, &encoder, &comparison);
    vd_xz_encoder_free(&encoder);
    *fits = status == VDIFF_OK;
    return status == VDIFF_ERROR_DAMAGED ? VDIFF_OK : status;
}

/* A block's header does not say how its encoder searched. `search` is the first to try. */
static vdiff_status find_search(vd_forms *forms, vd_find *find, uint8_t *search, bool *found)
{
    vd_xz_recipe recipe = vd_xz_recipe_unpack(find->step.number);
    *found = false;
    for (unsigned i = 0; i < VD_XZ_SEARCHES && !*found; i++) {
        recipe.search = (uint8_t)((*search + i) % VD_XZ_SEARCHES);
        VD_TRY(try_search(forms, find, recipe, found));
    }
    if (*found) {
        *search = recipe.search;
        find->step.number = vd_xz_recipe_pack(recipe);
    }
    return VDIFF_OK;
}

vdiff_status vd_predict_streams(vd_forms *forms)
{
    uint8_t search = 0;
    for (size_t i = 0; i < vd_find_count(forms->scanner); i++) {
        vd_find *const find = vd_find_at(forms->scanner, i);
        bool rebuilds = true;
        if (body_of(find) == VD_BODY_INFLATED)
            VD_TRY(predict(forms, find, &rebuilds));
        else if (body_of(find) == VD_BODY_XZ)
            VD_TRY(find_search(forms, find, &search, &rebuilds));
        if (!rebuilds) {
            vd_leave_packed(find);
            forms->changed = true;
        }
    }
    return VDIFF_OK;
}
