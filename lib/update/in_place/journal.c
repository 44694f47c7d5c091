#include "update/in_place/journal.h"

#include "base/hash.h"
#include "update/in_place/bitmap.h"

#define VERSION_NUMBER 1
#define HEADER_AT VD_PAGE
#define RECORDS_AT (2 * VD_PAGE)
#define MAGIC_SIZE 8
#define CHECK_AT (VD_PAGE - 4)

/* Offsets in a page of any kind. */
enum {
    VERSION_AT = MAGIC_SIZE,
    BATCH_AT = 12,
    SPARE_AT = 12,
    PATCH_SIZE_AT = 16,
    PATCH_HASH_AT = 24,
    KEPT_SIZE_AT = 40,
    INSIDE_SIZE_AT = 48,
    LOG_SIZE_AT = 56,
    USER_AT = 64,
    GROUP_AT = 68,
    MODE_AT = 72,
    CAPABILITIES_SIZE_AT = 76,
    CAPABILITIES_AT = 80,
    STRIPES_AT = CAPABILITIES_AT + VD_CAPABILITIES_ROOM,
    GIVEN_AT = STRIPES_AT + 4 * VD_STRIPES,
    PATH_AT = GIVEN_AT + 4
};

static const char mark[] = "vpatch journal: needed to finish an update in place\n";
static const char header_magic[] = "\x89VDJhead";
static const char record_magic[] = "\x89VDJstep";
static const uint8_t blank[VD_PAGE];

vd_journal_layout vd_journal_lay_out(const vd_grid *grid, uint64_t inside_size, uint64_t log_size,
                                     uint32_t spare)
{
    vd_journal_layout layout = {.changed = VD_JOURNAL_BODY + inside_size};
    layout.log = layout.changed + vd_bitmap_size(grid->new_blocks);
    layout.spare = vd_round_to_pages(layout.log + log_size);
    layout.end = layout.spare + vd_grid_offset(grid, spare);
    return layout;
}

vdiff_status vd_journal_write_mark(vd_storage *journal)
{
    return vd_storage_write(journal, 0, (const uint8_t *)mark, sizeof mark - 1);
}

vdiff_status vd_journal_has_mark(vd_storage *journal, bool *has_mark)
{
    uint8_t bytes[sizeof mark - 1];
    VD_TRY(vd_storage_read(journal, 0, bytes, sizeof bytes));
    *has_mark = memcmp(bytes, mark, sizeof bytes) == 0;
    return VDIFF_OK;
}

static vdiff_status write_page(vd_storage *journal, uint64_t offset, const char *magic,
                               uint8_t page[VD_PAGE])
{
    for (size_t i = 0; i < MAGIC_SIZE; i++)
        page[i] = (uint8_t)magic[i];
    vd_store32(page + VERSION_AT, VERSION_NUMBER);
    vd_store32(page + CHECK_AT, vd_checksum(page, CHECK_AT, 0));
    return vd_storage_write(journal, offset, page, VD_PAGE);
}

static vdiff_status read_page(vd_storage *journal, uint64_t offset, const char *magic,
                              uint8_t page[VD_PAGE], bool *found)
{
    VD_TRY(vd_storage_read(journal, offset, page, VD_PAGE));
    *found = memcmp(page, magic, MAGIC_SIZE) == 0 &&
             vd_check_passes(vd_load32(page + CHECK_AT) == vd_checksum(page, CHECK_AT, 0));
    if (*found && vd_load32(page + VERSION_AT) != VERSION_NUMBER)
        return vd_fail(journal->context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_OLD,
                       "an update of it in place is unfinished, and its journal is from a later "
                       "release; finish it with that release");
    return VDIFF_OK;
}

vdiff_status vd_journal_read_header(vd_storage *journal, vd_journal_header *header, bool *found)
{
    uint8_t page[VD_PAGE];
    VD_TRY(read_page(journal, HEADER_AT, header_magic, page, found));
    if (!*found)
        return VDIFF_OK;
    *header = (vd_journal_header){
        .patch = {.size = vd_load64(page + PATCH_SIZE_AT), .hashed = true},
        .kept_size = vd_load64(page + KEPT_SIZE_AT),
        .inside_size = vd_load64(page + INSIDE_SIZE_AT),
        .log_size = vd_load64(page + LOG_SIZE_AT),
        .spare = vd_load32(page + SPARE_AT),
        .privileges = {.user = vd_load32(page + USER_AT),
                       .group = vd_load32(page + GROUP_AT),
                       .mode = vd_load32(page + MODE_AT),
                       .capabilities_size = vd_load32(page + CAPABILITIES_SIZE_AT)},
    };
    memcpy(header->patch.hash, page + PATCH_HASH_AT, VDIFF_HASH_SIZE);
    memcpy(header->privileges.capabilities, page + CAPABILITIES_AT, VD_CAPABILITIES_ROOM);
    for (size_t i = 0; i < VD_STRIPES; i++)
        header->stripes[i] = vd_load32(page + STRIPES_AT + 4 * i);
    header->subject.given = vd_load32(page + GIVEN_AT);
    memcpy(header->subject.path, page + PATH_AT, sizeof header->subject.path - 1);
    if (header->inside_size > journal->size || header->log_size > journal->size ||
        header->privileges.capabilities_size > VD_CAPABILITIES_ROOM)
        return vd_fail(journal->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                       "an update of it in place is unfinished, and its journal is damaged; "
                       "restore the file from elsewhere, and remove the journal");
    return VDIFF_OK;
}

vdiff_status vd_journal_begin(vd_storage *journal, const vd_journal_header *header)
{
    uint8_t page[VD_PAGE] = {0};
    vd_store32(page + SPARE_AT, header->spare);
    vd_store64(page + PATCH_SIZE_AT, header->patch.size);
    memcpy(page + PATCH_HASH_AT, header->patch.hash, VDIFF_HASH_SIZE);
    vd_store64(page + KEPT_SIZE_AT, header->kept_size);
    vd_store64(page + INSIDE_SIZE_AT, header->inside_size);
    vd_store64(page + LOG_SIZE_AT, header->log_size);
    vd_store32(page + USER_AT, header->privileges.user);
    vd_store32(page + GROUP_AT, header->privileges.group);
    vd_store32(page + MODE_AT, header->privileges.mode);
    vd_store32(page + CAPABILITIES_SIZE_AT, header->privileges.capabilities_size);
    memcpy(page + CAPABILITIES_AT, header->privileges.capabilities, VD_CAPABILITIES_ROOM);
    for (size_t i = 0; i < VD_STRIPES; i++)
        vd_store32(page + STRIPES_AT + 4 * i, header->stripes[i]);
    vd_store32(page + GIVEN_AT, header->subject.given);
    memcpy(page + PATH_AT, header->subject.path, sizeof header->subject.path);

    /* A device still has the records of the update before. */
    VD_TRY(vd_storage_write(journal, RECORDS_AT, blank, VD_PAGE));
    VD_TRY(vd_storage_write(journal, RECORDS_AT + VD_PAGE, blank, VD_PAGE));
    VD_TRY(vd_storage_sync(journal, VD_BARRIER_PLAN));
    VD_TRY(write_page(journal, HEADER_AT, header_magic, page));
    return vd_storage_sync(journal, VD_BARRIER_HEADER);
}

/* The two pages are used in turn, so a torn record leaves the one before it. */
vdiff_status vd_journal_record(vd_storage *journal, uint32_t batch)
{
    uint8_t page[VD_PAGE] = {0};
    vd_store32(page + BATCH_AT, batch);
    VD_TRY(write_page(journal, RECORDS_AT + batch % 2 * VD_PAGE, record_magic, page));
    return vd_storage_sync(journal, VD_BARRIER_RECORD);
}

vdiff_status vd_journal_read_record(vd_storage *journal, uint32_t *batch)
{
    *batch = VD_NO_RECORD;
    for (size_t i = 0; i < 2; i++) {
        uint8_t page[VD_PAGE];
        bool found;
        VD_TRY(read_page(journal, RECORDS_AT + i * VD_PAGE, record_magic, page, &found));
        if (found && (*batch == VD_NO_RECORD || vd_load32(page + BATCH_AT) > *batch))
            *batch = vd_load32(page + BATCH_AT);
    }
    return VDIFF_OK;
}

vdiff_status vd_journal_end(vd_storage *journal)
{
    VD_TRY(journal->is_device ? vd_storage_write(journal, HEADER_AT, blank, VD_PAGE)
                              : vd_storage_remove(journal));
    return vd_storage_sync(journal, VD_BARRIER_END);
}
