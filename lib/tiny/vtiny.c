/* A patch is a header, an LZFu stream and a CRC. The stream holds steps: each copies from OLD along
 * the current diagonal, and then either corrects the bytes ahead, or inserts some and jumps to
 * another diagonal. Both layers take a byte at a time, so a piece can end anywhere. */
#include "vtiny.h"

/* The CRC of any bytes that end with their own CRC. */
#define CRC_RESIDUE 0x2144DF1CUL
#define RING_START 207
#define SIGN 0x80000000UL

enum stage {
    IN_HEADER,
    IN_STREAM,
    IN_REFERENCE,
    IN_TRAILER,
    AT_END
};
enum expected {
    STEP,
    SPELLING,
    LESSON,
    JUMP,
    DISTANCE,
    LITERAL
};

static void fail(vtiny *self, vtiny_status status)
{
    if (self->status == VTINY_OK)
        self->status = (uint8_t)status;
}

uint32_t vtiny_crc(uint32_t crc, const uint8_t *bytes, size_t size)
{
    static const uint32_t table[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
        0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
        0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
    };
    crc = ~crc;
    while (size-- > 0) {
        crc ^= *bytes++;
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}

static uint32_t unfold(uint32_t number)
{
    return number >> 1 ^ (0 - (number & 1));
}

static size_t fit(uint32_t wanted, size_t room)
{
    return wanted < room ? (size_t)wanted : room;
}

/* ---- OLD and NEW ---- */

static bool read_old(vtiny *self, uint32_t address, uint8_t *bytes, size_t size)
{
    if (self->status == VTINY_OK &&
        self->setup->read_old(self->setup->user, address, bytes, size) != 0)
        self->status = VTINY_STOPPED;
    return self->status == VTINY_OK;
}

static bool old_is(vtiny *self, uint32_t size, uint32_t expected_crc)
{
    const vtiny_setup *const setup = self->setup;
    uint32_t crc = 0;
    if (setup->old_may_be_longer ? setup->old_size < size : setup->old_size != size)
        return false;
    for (uint32_t done = 0; done < size;) {
        const size_t piece = fit(size - done, setup->buffer_size);
        if (!read_old(self, done, setup->buffer, piece))
            return false;
        crc = vtiny_crc(crc, setup->buffer, piece);
        done += (uint32_t)piece;
    }
    return vtiny_crc_agrees(crc, expected_crc);
}

static void write_buffer(vtiny *self)
{
    const vtiny_setup *const setup = self->setup;
    if (self->status == VTINY_OK && self->buffered > 0 &&
        setup->write_new(setup->user, self->position - (uint32_t)self->buffered, setup->buffer,
                         self->buffered) != 0)
        self->status = VTINY_STOPPED;
    self->buffered = 0;
}

/* Where the next byte of NEW goes. */
static uint8_t *make_room(vtiny *self)
{
    if (self->buffered == self->setup->buffer_size)
        write_buffer(self);
    return self->setup->buffer + self->buffered;
}

static void produce(vtiny *self, const uint8_t *bytes, size_t size)
{
    self->new_crc = vtiny_crc(self->new_crc, bytes, size);
    self->buffered += size;
    self->position += (uint32_t)size;
}

static void list(vtiny *self, vtiny_instruction kind, uint32_t address, uint32_t length)
{
    const vtiny_setup *const setup = self->setup;
    if (self->status == VTINY_OK && length > 0 && setup->list != NULL &&
        setup->list(setup->user, kind, address, length) != 0)
        self->status = VTINY_STOPPED;
}

/* ---- Corrections ---- */

/* With zeros past the end of OLD. */
static uint32_t word_at(vtiny *self, uint32_t address)
{
    uint8_t word[4];
    word[0] = word[1] = word[2] = word[3] = 0;
    if (address >= self->header.old_size)
        fail(self, VTINY_DAMAGED);
    if (self->setup->read_old != NULL)
        read_old(self, address, word, fit(self->header.old_size - address, sizeof word));
    return vtiny_load(word);
}

static unsigned nearest_place(const vtiny *self, uint32_t target)
{
    unsigned nearest = 0;
    uint32_t least = UINT32_MAX;
    for (unsigned i = 0; i < VTINY_REMEMBERED; i++) {
        uint32_t distance = target - self->places[i].target;
        if (distance >= SIGN)
            distance = 0 - distance;
        if (distance < least) {
            least = distance;
            nearest = i;
        }
    }
    return nearest;
}

/* These two pass values along, because a compiler may turn a plain loop into a call of memmove. */

static void remember_amount(vtiny *self, unsigned replaced, uint32_t amount)
{
    for (unsigned i = 0; i <= replaced; i++) {
        const uint32_t displaced = self->amounts[i];
        self->amounts[i] = amount;
        amount = displaced;
    }
}

static void remember_place(vtiny *self, unsigned replaced, uint32_t target, uint32_t shift)
{
    for (vtiny_place *place = self->places; place <= self->places + replaced; place++) {
        const uint32_t displaced_target = place->target;
        const uint32_t displaced_shift = place->shift;
        place->target = target;
        place->shift = shift;
        target = displaced_target;
        shift = displaced_shift;
    }
}

/* A `spelling` is the index of a remembered amount or, above those, a new one. */
static void correct(vtiny *self, bool predicted, uint32_t spelling)
{
    const uint32_t address = self->position + self->diagonal;
    const uint32_t target = address + word_at(self, address);
    unsigned used = VTINY_REMEMBERED - 1;
    uint32_t amount = unfold(spelling - VTINY_REMEMBERED);
    if (predicted) {
        used = nearest_place(self, target);
        amount = self->places[used].shift + self->diagonal;
    } else if (spelling < VTINY_REMEMBERED) {
        used = (unsigned)spelling;
        amount = self->amounts[used];
    }
    remember_amount(self, used, amount);
    if (!self->thumb)
        remember_place(self, used, target, amount - self->diagonal);
    self->carry += amount;
    self->corrected = true;
}

/* Tells how far the target of the call ahead moved. */
static void teach(vtiny *self, uint32_t spelling)
{
    const uint32_t address = self->position + self->diagonal;
    const uint32_t shift = spelling < VTINY_REMEMBERED
                               ? self->places[spelling].shift
                               : unfold(spelling - VTINY_REMEMBERED) - self->diagonal;
    remember_place(self, VTINY_REMEMBERED - 1,
                   address + vtiny_call_distance(word_at(self, address)), shift);
    self->corrected = true;
}

static void redirect_any_call(vtiny *self, uint32_t address)
{
    const uint32_t word = word_at(self, address);
    const uint32_t distance = vtiny_call_distance(word);
    if (vtiny_is_call(word)) {
        const uint32_t shift = self->places[nearest_place(self, address + distance)].shift;
        self->carry += vtiny_with_call_distance(word, distance + shift + self->diagonal) - word;
    }
}

static void mend(vtiny *self, uint8_t *bytes, size_t size)
{
    uint32_t address = self->position + self->diagonal;
    for (size_t i = 0; i < size && (self->carry != 0 || self->thumb); i++, address++) {
        /* The next byte, if it is at hand, rules out most calls without another read. */
        if (self->thumb && address % 2 == 0 && (i + 1 == size || (bytes[i + 1] & 0xF8) == 0xF0))
            redirect_any_call(self, address);
        const uint32_t sum = self->carry + bytes[i];
        bytes[i] = (uint8_t)sum;
        self->carry = vtiny_carry_out(sum);
    }
}

/* ---- Steps ---- */

static void copy(vtiny *self, uint32_t length)
{
    const uint32_t address = self->position + self->diagonal;
    if (address > self->header.old_size || length > self->header.old_size - address ||
        length > self->header.new_size - self->position) {
        if (length > 0)
            fail(self, VTINY_DAMAGED);
        return;
    }
    if (self->setup->read_old == NULL) {
        self->position += length;
        return;
    }
    while (length > 0) {
        uint8_t *const bytes = make_room(self);
        const size_t size = fit(length, self->setup->buffer_size - self->buffered);
        if (!read_old(self, self->position + self->diagonal, bytes, size))
            return;
        mend(self, bytes, size);
        produce(self, bytes, size);
        length -= (uint32_t)size;
    }
}

static void leave_diagonal(vtiny *self, uint32_t literals)
{
    const uint32_t length = self->position - self->jumped_at;
    if (literals > self->header.new_size - self->position)
        fail(self, VTINY_DAMAGED);
    list(self, self->corrected || self->thumb ? VTINY_MEND : VTINY_COPY,
         self->jumped_at + self->diagonal, length);
    list(self, VTINY_INSERT, 0, literals);
    if (self->corrected || length >= VTINY_MAIN_LENGTH)
        self->main_diagonal = self->diagonal;
    self->literals = literals;
    self->jumped_at = self->position + literals;
    self->corrected = false;
    self->carry = 0;
}

/* Returns what follows the number. */
static enum expected take_number(vtiny *self, uint32_t number)
{
    const uint32_t choice = number & 3;
    if (self->expected == STEP) {
        copy(self, number >> 2);
        if (choice >= VTINY_SPELL)
            return choice == VTINY_SPELL ? SPELLING : JUMP;
        if (choice == VTINY_TEACH && self->thumb)
            return LESSON;
        correct(self, choice == VTINY_PREDICT, 0);
    } else if (self->expected == LESSON) {
        teach(self, number);
    } else if (self->expected == SPELLING) {
        correct(self, false, number);
    } else if (self->expected == JUMP) {
        leave_diagonal(self, number >> 2);
        if (choice == VTINY_TO_MAIN || choice == VTINY_FROM_MAIN)
            self->diagonal = self->main_diagonal;
        if (choice >= VTINY_FROM_MAIN)
            return DISTANCE;
    } else {
        self->diagonal += unfold(number);
    }
    return self->literals > 0 ? LITERAL : STEP;
}

static void take_literal(vtiny *self, uint8_t byte)
{
    if (self->setup->read_old != NULL) {
        uint8_t *const place = make_room(self);
        *place = byte;
        produce(self, place, 1);
    } else {
        self->position++;
    }
    if (--self->literals == 0)
        self->expected = STEP;
}

static void take_decoded(vtiny *self, uint8_t byte)
{
    self->ring[self->ring_position] = byte;
    self->ring_position = (uint16_t)((self->ring_position + 1U) % VTINY_RING_SIZE);
    if (self->expected == LITERAL) {
        take_literal(self, byte);
        return;
    }
    self->number += (uint32_t)byte << self->digit_shift;
    if (byte < VTINY_MORE_DIGITS) {
        self->expected = (uint8_t)take_number(self, self->number);
        self->number = 0;
        self->digit_shift = 0;
    } else if ((self->digit_shift += VTINY_DIGIT_BITS) >= 32) {
        fail(self, VTINY_DAMAGED);
    }
}

/* ---- The patch ---- */

/* The header waits in the ring, before the place where the stream starts. */
static void take_header(vtiny *self)
{
    const vtiny_setup *const setup = self->setup;
    const uint8_t *const bytes = self->ring;
    vtiny_header *const header = &self->header;
    header->old_size = vtiny_load(bytes + 6);
    header->old_crc = vtiny_load(bytes + 10);
    header->new_size = vtiny_load(bytes + 14);
    header->new_crc = vtiny_load(bytes + 18);
    if (!vtiny_crc_agrees(self->patch_crc, CRC_RESIDUE))
        fail(self, VTINY_DAMAGED);
    else if (bytes[4] != VTINY_VERSION || (bytes[5] & ~VTINY_FEATURE_THUMB) != 0)
        fail(self, VTINY_UNSUPPORTED);
    else if (setup->read_old != NULL && !old_is(self, header->old_size, header->old_crc))
        fail(self,
             old_is(self, header->new_size, header->new_crc) ? VTINY_ALREADY_NEW : VTINY_WRONG_OLD);
    else if (setup->begin != NULL && setup->begin(setup->user, header) != 0)
        fail(self, VTINY_STOPPED);
    self->thumb = bytes[5] != 0;
    self->count = 0;
    self->stage = IN_STREAM;
}

static void take_reference(vtiny *self, uint8_t last_byte)
{
    unsigned from = (unsigned)self->reference << 4 | (unsigned)last_byte >> 4;
    if (from == self->ring_position) {
        /* The last step is a jump that completes NEW. */
        if (self->expected != STEP || self->digit_shift != 0 || self->corrected ||
            self->jumped_at != self->header.new_size)
            fail(self, VTINY_DAMAGED);
        self->stage = IN_TRAILER;
        return;
    }
    for (unsigned left = (last_byte & 15U) + 2; left > 0 && self->status == VTINY_OK; left--)
        take_decoded(self, self->ring[from++ % VTINY_RING_SIZE]);
    self->stage = IN_STREAM;
}

static void take_token(vtiny *self, uint8_t byte)
{
    const unsigned control = self->control; /* the group's unused bits, under a marker bit */
    self->control = (uint16_t)(control > 1 ? control >> 1 : 0x100U | byte);
    if (control <= 1)
        return;
    if ((control & 1) == 0) {
        take_decoded(self, byte);
    } else {
        self->reference = byte;
        self->stage = IN_REFERENCE;
    }
}

static void take(vtiny *self, uint8_t byte)
{
    if (self->stage == IN_STREAM) {
        take_token(self, byte);
    } else if (self->stage == IN_REFERENCE) {
        take_reference(self, byte);
    } else if (self->stage == IN_HEADER) {
        if (self->count < VTINY_MAGIC_SIZE && byte != (uint8_t)VTINY_MAGIC[self->count])
            fail(self, VTINY_NOT_A_PATCH);
        self->ring[self->count] = byte;
        if (++self->count == VTINY_HEADER_SIZE)
            take_header(self);
    } else if (self->count == VTINY_TRAILER_SIZE) {
        fail(self, VTINY_DAMAGED);
    } else if (++self->count == VTINY_TRAILER_SIZE) {
        if (!vtiny_crc_agrees(self->patch_crc, CRC_RESIDUE))
            fail(self, VTINY_DAMAGED);
        self->stage = AT_END;
    }
}

void vtiny_start(vtiny *patcher, const vtiny_setup *setup)
{
    /* Volatile, because a compiler may turn a plain loop into a call of memset. */
    volatile uint8_t *const bytes = (volatile uint8_t *)patcher;
    for (size_t i = 0; i < sizeof *patcher; i++)
        bytes[i] = 0;
    patcher->setup = setup;
    patcher->ring_position = RING_START;
}

vtiny_status vtiny_feed(vtiny *patcher, const void *bytes, size_t size)
{
    for (const uint8_t *next = bytes; size > 0 && patcher->status == VTINY_OK; size--, next++) {
        patcher->patch_crc = vtiny_crc(patcher->patch_crc, next, 1);
        take(patcher, *next);
    }
    return (vtiny_status)patcher->status;
}

vtiny_status vtiny_finish(vtiny *patcher)
{
    if (patcher->stage != AT_END)
        fail(patcher, VTINY_CUT_SHORT);
    if (patcher->setup->read_old != NULL &&
        !vtiny_crc_agrees(patcher->new_crc, patcher->header.new_crc))
        fail(patcher, VTINY_WRONG_RESULT);
    write_buffer(patcher);
    return (vtiny_status)patcher->status;
}
