/* OLD is first lifted by a few sectors, from the top down. NEW is then written from the bottom up,
 * by the ordinary patcher, whose patch never reads what NEW has covered. With a lift of two:
 *
 *     at first    A B C D . . J J        J: the journal
 *     lifted      A B A B C D J J
 *     half way    a b c B C D J J        c may come from B, C and D; d only from C and D
 *
 * Each sector is made from others that stay as they are until it is done, so it can be made again.
 * A record in the journal follows each. After a reset the patch is read from its start with nothing
 * written, up to the sector that is due. What the patcher learned from OLD on the way is wrong by
 * then, so the record has a copy of that. */
#include "vtiny_flash.h"

enum pass {
    CHECKING, /* the patch alone */
    TRYING,
    WRITING
};

/* The words of a record, in the processor's byte order. */
enum {
    CHECK, /* the CRC of the others */
    SEQUENCE,
    IDENTITY,
    DONE, /* bytes lifted and then written, in whole sectors */
    CARRY,
    NEW_CRC,
    AMOUNTS,
    PLACES = AMOUNTS + VTINY_REMEMBERED,
    RECORD_WORDS = PLACES + 2 * VTINY_REMEMBERED
};
#define FINISHED UINT32_MAX
#define PADDING 0xFF

/* Returns whether all is still well. */
static bool check(vtiny_updater *self, bool condition, vtiny_status otherwise)
{
    if (!condition && self->status == VTINY_OK)
        self->status = (uint8_t)otherwise;
    return self->status == VTINY_OK;
}

static uint32_t round_up(uint32_t size, uint32_t unit)
{
    return (size + unit - 1) & (0 - unit);
}

/* ---- Flash. After a failure, these do nothing. ---- */

static bool read_flash(vtiny_updater *self, uint32_t offset, void *bytes, size_t size)
{
    const vtiny_flash *const flash = self->flash;
    return self->status == VTINY_OK &&
           check(self, flash->read(flash->user, offset, bytes, size) == 0, VTINY_STOPPED);
}

static uint32_t crc_of_flash(vtiny_updater *self, uint32_t offset, uint32_t size)
{
    const vtiny_flash *const flash = self->flash;
    uint32_t crc = 0;
    while (size > 0) {
        const uint32_t piece = size < flash->buffer_size ? size : flash->buffer_size;
        if (!read_flash(self, offset, flash->buffer, piece))
            break;
        crc = vtiny_crc(crc, flash->buffer, piece);
        offset += piece;
        size -= piece;
    }
    return crc;
}

/* Programs the buffer, erasing first at the start of a sector, and reads it back. */
static void program(vtiny_updater *self, uint32_t offset)
{
    const vtiny_flash *const flash = self->flash;
    const uint32_t crc = vtiny_crc(0, flash->buffer, flash->buffer_size);
    if (self->status == VTINY_OK && (offset & (flash->sector_size - 1)) == 0)
        check(self, flash->erase(flash->user, offset, flash->sector_size) == 0, VTINY_STOPPED);
    if (self->status == VTINY_OK)
        check(self, flash->program(flash->user, offset, flash->buffer, flash->buffer_size) == 0,
              VTINY_STOPPED);
    check(self, crc_of_flash(self, offset, flash->buffer_size) == crc, VTINY_WRONG_RESULT);
}

/* ---- The journal ----
 *
 * Records fill one sector and then the other, so the latest is never in the one being erased. */

static uint32_t *record_word(vtiny_updater *self, unsigned index)
{
    vtiny *const patcher = &self->patcher;
    if (index < CARRY)
        return &self->record[index];
    if (index < AMOUNTS)
        return index == CARRY ? &patcher->carry : &patcher->new_crc;
    if (index < PLACES)
        return &patcher->amounts[index - AMOUNTS];
    vtiny_place *const place = &patcher->places[(index - PLACES) / 2];
    return index % 2 == 0 ? &place->target : &place->shift;
}

static uint32_t crc_of_record(vtiny_updater *self)
{
    uint32_t crc = 0;
    for (unsigned i = CHECK + 1; i < RECORD_WORDS; i++)
        crc = vtiny_crc(crc, (const uint8_t *)record_word(self, i), sizeof crc);
    return crc;
}

static bool load_record(vtiny_updater *self, uint32_t offset)
{
    for (unsigned i = 0; i < RECORD_WORDS; i++, offset += sizeof offset)
        read_flash(self, offset, record_word(self, i), sizeof offset);
    return self->status == VTINY_OK && self->record[CHECK] == crc_of_record(self);
}

static uint32_t journal_start(const vtiny_flash *flash)
{
    return flash->size - VTINY_JOURNAL_SECTORS * flash->sector_size;
}

static void save_record(vtiny_updater *self, uint32_t done)
{
    const vtiny_flash *const flash = self->flash;
    const uint32_t last = flash->buffer_size - 1;
    self->record[SEQUENCE]++;
    self->record[DONE] = done;
    self->record[CHECK] = crc_of_record(self);
    if (self->next_record == flash->size)
        self->next_record = journal_start(flash);
    self->latest = self->next_record;
    self->next_record += round_up(VTINY_RECORD_SIZE, flash->buffer_size);
    for (uint32_t at = 0; at < 4 * RECORD_WORDS || (at & last) != 0; at++) {
        flash->buffer[at & last] =
            at < 4 * RECORD_WORDS ? ((const uint8_t *)record_word(self, at / 4))[at % 4] : PADDING;
        if ((at & last) == last)
            program(self, self->latest + at - last);
    }
    if (self->status == VTINY_OK && flash->progress != NULL)
        check(self,
              flash->progress(flash->user, done == FINISHED ? self->total : done, self->total) == 0,
              VTINY_STOPPED);
}

static void start(vtiny_updater *self, const vtiny_flash *flash)
{
    self->flash = flash;
    self->status = VTINY_OK;
    check(self,
          flash->sector_size >= VTINY_RECORD_SIZE &&
              flash->size / VTINY_JOURNAL_SECTORS >= flash->sector_size &&
              ((flash->size | flash->sector_size) & (flash->sector_size - 1)) == 0,
          VTINY_WRONG_FLASH);
}

/* Loads the latest record, and returns whether it is of an unfinished update. */
static bool open_journal(vtiny_updater *self)
{
    const vtiny_flash *const flash = self->flash;
    uint32_t sequence = 0;
    self->latest = journal_start(flash);
    for (uint32_t at = self->latest; at < flash->size && self->status == VTINY_OK;
         at += VTINY_RECORD_SIZE) {
        if (load_record(self, at) && self->record[SEQUENCE] > sequence) {
            sequence = self->record[SEQUENCE];
            self->latest = at;
        }
    }
    /* The place after it may look erased and yet be half programmed, so leave that sector. */
    self->next_record = round_up(self->latest + 1, flash->sector_size);
    if (sequence > 0)
        check(self, load_record(self, self->latest), VTINY_WRONG_RESULT);
    /* A record that was cut off may have the next number. */
    self->record[SEQUENCE] = sequence + 1;
    return sequence > 0 && self->record[DONE] != FINISHED;
}

/* ---- Running the patcher ---- */

static int read_old(void *user, uint32_t offset, uint8_t *bytes, size_t size)
{
    vtiny_updater *const self = user;
    check(self, offset >= vtiny_lowest_address(&self->layout, self->patcher.position),
          VTINY_DAMAGED);
    return !read_flash(self, self->pass == WRITING ? offset + self->layout.lift : offset, bytes,
                       size);
}

static int write_new(void *user, uint32_t offset, const uint8_t *bytes, size_t size)
{
    vtiny_updater *const self = user;
    const vtiny_flash *const flash = self->flash;
    const uint32_t end = self->old_span + offset + flash->buffer_size;
    (void)bytes; /* the buffer */
    if (self->pass != WRITING || end < self->record[DONE])
        return 0;
    if (end == self->record[DONE])
        return !check(self, load_record(self, self->latest), VTINY_WRONG_RESULT);
    for (volatile uint8_t *at = flash->buffer; size < flash->buffer_size; size++)
        at[size] = PADDING;
    program(self, offset);
    if ((end & (flash->sector_size - 1)) == 0 && end < self->total)
        save_record(self, end);
    return self->status != VTINY_OK;
}

/* The patcher is given OLD only once it is past the header, so it does not check OLD itself. */
static int begin(void *user, const vtiny_header *header)
{
    vtiny_updater *const self = user;
    (void)header;
    if (self->pass != CHECKING)
        self->setup.read_old = read_old;
    return 0;
}

static bool read_patch(vtiny_updater *self, uint32_t offset, uint8_t *bytes, size_t size)
{
    const vtiny_flash *const flash = self->flash;
    return self->status == VTINY_OK &&
           check(self, flash->read_patch(flash->user, offset, bytes, size) == 0, VTINY_STOPPED);
}

static bool run(vtiny_updater *self, enum pass pass)
{
    vtiny_setup *const setup = &self->setup;
    setup->user = self;
    setup->read_old = NULL;
    setup->write_new = write_new;
    setup->buffer = self->flash->buffer;
    setup->buffer_size = self->flash->buffer_size;
    setup->begin = begin;
    setup->list = NULL;
    self->pass = (uint8_t)pass;
    vtiny_start(&self->patcher, setup);
    uint8_t piece[16];
    for (uint32_t done = 0, size = 0; done < self->layout.patch_size; done += size) {
        size = self->layout.patch_size - done;
        size = size < sizeof piece ? size : sizeof piece;
        if (!read_patch(self, VTINY_HEADER_SIZE + done, piece, size) ||
            vtiny_feed(&self->patcher, piece, size) != VTINY_OK)
            break;
    }
    const vtiny_status status = vtiny_finish(&self->patcher);
    return check(self, status == VTINY_OK, status);
}

/* ---- The update ---- */

vtiny_status vtiny_read_layout(const uint8_t *bytes, vtiny_layout *layout)
{
    layout->sector_size = vtiny_load(bytes + 6);
    layout->lift = vtiny_load(bytes + 10);
    layout->patch_size = vtiny_load(bytes + 14);
    layout->identity = vtiny_load(bytes + 18);
    if (vtiny_load(bytes) != vtiny_load((const uint8_t *)VTINY_MAGIC))
        return VTINY_NOT_A_PATCH;
    if (!vtiny_crc_agrees(vtiny_crc(0, bytes, 22), vtiny_load(bytes + 22)))
        return VTINY_DAMAGED;
    if (bytes[4] != VTINY_VERSION || bytes[5] > VTINY_FEATURE_IN_PLACE)
        return VTINY_UNSUPPORTED;
    if (bytes[5] != VTINY_FEATURE_IN_PLACE)
        return VTINY_NOT_A_PATCH;
    const bool sound = layout->sector_size >= VTINY_RECORD_SIZE &&
                       layout->sector_size <= VTINY_LARGEST_SECTOR && layout->lift > 0 &&
                       layout->lift <= VTINY_LARGEST_IMAGE &&
                       ((layout->lift | layout->sector_size) & (layout->sector_size - 1)) == 0;
    return sound ? VTINY_OK : VTINY_DAMAGED;
}

uint32_t vtiny_slot_size(const vtiny_layout *layout, const vtiny_header *header)
{
    if (header->old_size > VTINY_LARGEST_IMAGE || header->new_size > VTINY_LARGEST_IMAGE)
        return 0;
    const uint32_t lifted = header->old_size + layout->lift;
    return round_up(lifted > header->new_size ? lifted : header->new_size, layout->sector_size) +
           VTINY_JOURNAL_SECTORS * layout->sector_size;
}

/* Checks the patch, and that it suits this flash. */
static bool vet(vtiny_updater *self)
{
    const vtiny_flash *const flash = self->flash;
    const vtiny_header *const header = &self->patcher.header;
    /* The ring is free until the patcher starts. */
    if (!read_patch(self, 0, self->patcher.ring, VTINY_HEADER_SIZE))
        return false;
    self->status = (uint8_t)vtiny_read_layout(self->patcher.ring, &self->layout);
    if (self->status != VTINY_OK || !run(self, CHECKING))
        return false;
    self->old_span = round_up(header->old_size, flash->sector_size);
    self->total = self->old_span + round_up(header->new_size, flash->sector_size);
    return check(self,
                 self->layout.sector_size == flash->sector_size &&
                     vtiny_slot_size(&self->layout, header) - 1 < flash->size &&
                     flash->buffer_size - 1 < flash->sector_size &&
                     (flash->buffer_size & (flash->buffer_size - 1)) == 0,
                 VTINY_WRONG_FLASH);
}

static void lift(vtiny_updater *self)
{
    const vtiny_flash *const flash = self->flash;
    while (self->status == VTINY_OK && self->record[DONE] < self->old_span) {
        const uint32_t end = self->old_span - self->record[DONE];
        for (uint32_t at = end - flash->sector_size; at < end && at < self->patcher.header.old_size;
             at += flash->buffer_size) {
            read_flash(self, at, flash->buffer, flash->buffer_size);
            program(self, at + self->layout.lift);
        }
        save_record(self, self->record[DONE] + flash->sector_size);
    }
}

/* Finds out where the update stands, and returns whether there is work to do. What the slot holds
 * counts for more than the journal, since a programmer may have written it since. */
static bool find_place(vtiny_updater *self)
{
    const vtiny_header *const header = &self->patcher.header;
    const bool unfinished = open_journal(self);
    const bool resuming = unfinished && self->record[IDENTITY] == self->layout.identity;
    /* A last sector that was cut off may read right for now, so it is written again. */
    const bool nearly_done =
        resuming && self->record[DONE] + self->flash->sector_size >= self->total;
    if (!nearly_done && crc_of_flash(self, 0, header->new_size) == header->new_crc) {
        if (unfinished)
            save_record(self, FINISHED);
        return check(self, false, VTINY_ALREADY_NEW);
    }
    if (!vtiny_crc_agrees(crc_of_flash(self, 0, header->old_size), header->old_crc))
        return check(self, resuming, unfinished ? VTINY_OTHER_UPDATE : VTINY_WRONG_OLD);
    self->record[IDENTITY] = self->layout.identity;
    self->record[DONE] = 0;
    return run(self, TRYING);
}

vtiny_status vtiny_flash_update(vtiny_updater *updater, const vtiny_flash *flash)
{
    start(updater, flash);
    if (vet(updater) && find_place(updater)) {
        /* When resuming too: the latest record may have been cut off, and read right only now. */
        save_record(updater, updater->record[DONE]);
        lift(updater);
        if (run(updater, WRITING))
            save_record(updater, FINISHED);
    }
    return (vtiny_status)updater->status;
}

bool vtiny_flash_unfinished(vtiny_updater *updater, const vtiny_flash *flash)
{
    start(updater, flash);
    return open_journal(updater) || updater->status != VTINY_OK;
}
