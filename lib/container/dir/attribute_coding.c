/* Each kind of attribute has a pass of its own over NEW's entries, so that the model's history is
 * of that kind alone. As in coding.c, one walk serves both directions. */
#include "container/dir/attribute_coding.h"

#include "container/dir/attributes.h"

#include <stdlib.h>

#define RECENT_TIMES 7
#define RECENT_TIME_BITS 3
#define NANOSECOND_BITS 30
#define SET_ID_SHIFT 10

/* What a CHOICE or a NUMBER is about. The format fixes the values. */
typedef enum topic {
    IS_LINK,
    LINK_DISTANCE,
    WHICH_TIME,
    SECONDS,
    HAS_NANOSECONDS,
    SET_ID,
    HAS_XATTRS,
    VALUE_SIZE,
    CHANGED
} topic;

typedef struct coder {
    vdiff_context *context;
    vd_fields *fields;
    vd_manifest *manifest;
    bool decoding;
    size_t text_size;
    uint32_t last_link;
    vd_time recent[RECENT_TIMES]; /* the latest first */
    uint32_t last_list;           /* of extended attributes, that was not empty */
    char name[VD_MAX_NAME + 1];
    uint8_t value[VD_MAX_XATTR_VALUE];
} coder;

static vdiff_status require(const coder *self, bool condition, const char *otherwise)
{
    return condition || !self->decoding ? VDIFF_OK : vd_damaged(self->context, otherwise);
}

/* `detail` is anything else that the value depends on. */
static uint32_t code_choice(coder *self, topic about, uint32_t detail, unsigned width,
                            uint32_t value)
{
    return vd_code_symbol(self->fields, VD_FIELD_CHOICE, 16 * detail + about, width, value);
}

static uint64_t code_near(coder *self, topic about, uint64_t expected, uint64_t value)
{
    return expected + vd_unzigzag(vd_code_number(self->fields, VD_FIELD_NUMBER, about,
                                                 vd_zigzag(value - expected)));
}

/* 0 for a path that NEW keeps, or else 1 + its origin. */
static uint32_t provenance(const vd_node *node)
{
    return node->same ? 0 : 1U + node->origin;
}

static vdiff_status code_link(coder *self, uint32_t index, vd_node_attributes *own)
{
    const vd_node *const node = vd_node_at(self->manifest, index);
    const vd_entry *const entry = &node->entries[VD_NEW];
    if (entry->type != VD_FILE || vd_node_is_in_delta(node) ||
        !code_choice(self, IS_LINK, provenance(node), 1, own->link != 0))
        return VDIFF_OK;
    const uint64_t link =
        code_near(self, LINK_DISTANCE, node->origin == VD_FROM_NEW ? node->source : self->last_link,
                  own->link);
    VD_TRY(require(self, link < index, "a hard link is to nothing"));
    self->last_link = own->link = (uint32_t)link;
    if (!self->decoding)
        return VDIFF_OK;
    const vd_entry *const first = vd_entry_at(self->manifest, own->link, VD_NEW);
    return require(self,
                   first->type == VD_FILE && first->mode == entry->mode &&
                       vd_own_attributes(self->manifest, own->link)->link == 0,
                   "a hard link is to something that it cannot be");
}

static vdiff_status code_new_time(coder *self, vd_time *time)
{
    const uint64_t limit = VD_MAX_SECONDS;
    const uint64_t seconds =
        code_near(self, SECONDS, (uint64_t)self->recent[0].seconds, (uint64_t)time->seconds);
    if (code_choice(self, HAS_NANOSECONDS, 0, 1, time->nanoseconds != 0))
        time->nanoseconds =
            (uint32_t)vd_range_raw(&self->fields->model.coder, NANOSECOND_BITS, time->nanoseconds);
    VD_TRY(require(self, seconds + limit <= 2 * limit && time->nanoseconds < 1000000000,
                   "a time is impossible"));
    time->seconds = (int64_t)(seconds + limit) - VD_MAX_SECONDS;
    return VDIFF_OK;
}

/* Releases use few distinct times, so the latest are kept in move-to-front order. */
static vdiff_status code_time(coder *self, uint32_t index, vd_node_attributes *own)
{
    if (own->link != 0)
        return VDIFF_OK;
    const vd_node *const node = vd_node_at(self->manifest, index);
    uint32_t rank = 0;
    while (rank < RECENT_TIMES && !vd_times_equal(self->recent[rank], own->time))
        rank++;
    rank = code_choice(self, WHICH_TIME, 2U * node->entries[VD_NEW].type + node->same,
                       RECENT_TIME_BITS, rank);
    if (rank < RECENT_TIMES)
        own->time = self->recent[rank];
    else
        VD_TRY(code_new_time(self, &own->time));
    own->has_time = true;
    memmove(self->recent + 1, self->recent, vd_min32(rank, RECENT_TIMES - 1) * sizeof(vd_time));
    self->recent[0] = own->time;
    return VDIFF_OK;
}

static bool takes_more_than_a_time(const coder *self, uint32_t index, const vd_node_attributes *own)
{
    return own->link == 0 && vd_entry_at(self->manifest, index, VD_NEW)->type != VD_SYMLINK;
}

static vdiff_status code_set_id(coder *self, uint32_t index, vd_node_attributes *own)
{
    if (!takes_more_than_a_time(self, index, own))
        return VDIFF_OK;
    const uint32_t both =
        code_choice(self, SET_ID, vd_entry_at(self->manifest, index, VD_NEW)->type, 4,
                    (4U * own->set_id[VD_OLD] + own->set_id[VD_NEW]) >> SET_ID_SHIFT);
    own->set_id[VD_OLD] = (uint16_t)(both / 4 << SET_ID_SHIFT);
    own->set_id[VD_NEW] = (uint16_t)(both % 4 << SET_ID_SHIFT);
    return VDIFF_OK;
}

/* Leaves the item in the coder's own name and value. An empty name ends the list. */
static vdiff_status code_xattr(coder *self, const vd_xattr *like, vd_xattr *item)
{
    memcpy(self->name, item->name, strlen(item->name) + 1);
    if (item->value != NULL)
        memcpy(self->value, item->value, item->size);
    item->name = self->name;
    VD_TRY(require(self, vd_code_text(self->fields, "", like->name, VD_MAX_NAME, self->name),
                   "a name is too long"));
    if (self->name[0] == '\0')
        return VDIFF_OK;
    const uint64_t stored = code_near(self, VALUE_SIZE, like->value != NULL ? like->size + 1 : 0,
                                      item->value != NULL ? item->size + 1 : 0);
    VD_TRY(require(self, stored <= VD_MAX_XATTR_VALUE + 1, "an extended attribute is too long"));
    item->value = stored != 0 ? self->value : NULL;
    item->size = stored != 0 ? (size_t)stored - 1 : 0;
    vd_code_bytes(self->fields, like->value, like->size, self->value, item->size);
    return VDIFF_OK;
}

/* Each item is expected to be like the one at its place in the last list. */
static vdiff_status code_list(coder *self, const uint8_t *list)
{
    vd_buffer *const text = &self->manifest->text;
    const uint8_t *last_list = text->bytes + self->last_list;
    for (const char *previous = "";;) {
        vd_xattr like = {"", NULL, 0};
        vd_xattr item = like;
        vd_xattrs_next(&last_list, &like);
        vd_xattrs_next(&list, &item);
        VD_TRY(vd_progress(self->context, 0));
        VD_TRY(code_xattr(self, &like, &item));
        if (item.name[0] == '\0')
            return require(self, previous[0] != '\0', "a list of extended attributes is empty");
        if (!self->decoding)
            continue;
        VD_TRY(
            require(self, strcmp(previous, item.name) < 0, "a name is repeated or out of order"));
        VD_TRY(require(self, vd_xattr_item_size(&item) < self->text_size - text->size,
                       "it has more names than it says"));
        previous = (const char *)text->bytes + text->size;
        vd_xattrs_put(text, &item);
    }
}

static vdiff_status code_xattrs(coder *self, uint32_t index, vd_node_attributes *own)
{
    vd_buffer *const text = &self->manifest->text;
    if (!takes_more_than_a_time(self, index, own) ||
        !code_choice(self, HAS_XATTRS, vd_entry_at(self->manifest, index, VD_NEW)->type, 1,
                     own->xattrs != 0))
        return VDIFF_OK;
    const size_t start = text->size;
    VD_TRY(code_list(self, text->bytes + own->xattrs));
    if (self->decoding) {
        vd_buffer_put_byte(text, 0);
        own->xattrs = (uint32_t)start;
    }
    self->last_list = own->xattrs;
    return VDIFF_OK;
}

/* A listing shows the size of each file in it, which the rest of the manifest may not have. */
static vdiff_status code_changed(coder *self, uint32_t index, vd_node_attributes *own)
{
    vd_node *const node = vd_node_at(self->manifest, index);
    vd_entry *const entry = &node->entries[VD_NEW];
    if (vd_node_differs(node))
        return VDIFF_OK;
    own->changed = code_choice(self, CHANGED, entry->type, 1, own->changed);
    if (entry->type == VD_FILE && vd_node_is_shown(self->manifest, index))
        node->entries[VD_OLD].size = entry->size =
            vd_code_number(self->fields, VD_FIELD_SIZE, 0, entry->size);
    return VDIFF_OK;
}

typedef struct pass {
    unsigned kinds; /* it is there if any of these is carried */
    vdiff_status (*code)(coder *self, uint32_t index, vd_node_attributes *own);
} pass;

static vdiff_status code_passes(coder *self)
{
    static const pass passes[] = {
        {VDIFF_PRESERVE_LINKS, code_link},
        {VDIFF_PRESERVE_TIMES, code_time},
        {VDIFF_PRESERVE_SETUID, code_set_id},
        {VDIFF_PRESERVE_XATTRS, code_xattrs},
        {~0U, code_changed},
    };
    vd_manifest *const manifest = self->manifest;
    for (const pass *next = passes; next < passes + VD_COUNT(passes); next++) {
        if ((manifest->carried & next->kinds) == 0)
            continue;
        for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
            const vd_node *const node = vd_node_at(manifest, index);
            if (node->entries[VD_NEW].type == VD_ABSENT)
                continue;
            VD_TRY(vd_progress(self->context, 0));
            vd_fields_set_name(self->fields, vd_text_at(manifest, node->name));
            VD_TRY(next->code(self, index, vd_own_attributes(manifest, index)));
        }
    }
    return VDIFF_OK;
}

vdiff_status vd_code_attributes(vdiff_context *context, vd_fields *fields, vd_manifest *manifest,
                                bool decoding, size_t text_size)
{
    if (manifest->carried == 0)
        return VDIFF_OK;
    VD_TRY(vd_attributes_extend(manifest));
    coder *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->context = context;
    self->fields = fields;
    self->manifest = manifest;
    self->decoding = decoding;
    self->text_size = text_size;
    const vdiff_status status = code_passes(self);
    free(self);
    return status;
}
