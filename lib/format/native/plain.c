#include "format/native/plain.h"

/* A head's byte has room for an insert under this length. */
#define LONG_INSERT 15

static void put_bits(vd_plain_writer *writer, uint64_t bits, unsigned count)
{
    vd_buffer *const stream = &writer->streams[VD_STREAM_ADDRESS_BITS];
    while (count > 0) {
        if (writer->spare_bits == 0) {
            vd_buffer_put_byte(stream, 0);
            writer->spare_bits = 8;
        }
        if (stream->failed)
            return;
        const unsigned taken = vd_min32(count, writer->spare_bits);
        stream->bytes[stream->size - 1] |=
            (uint8_t)((bits & ((1U << taken) - 1)) << (8 - writer->spare_bits));
        writer->spare_bits -= taken;
        bits >>= taken;
        count -= taken;
    }
}

static uint64_t take_bits(vd_plain_reader *reader, unsigned count)
{
    uint64_t bits = reader->bits;
    unsigned have = reader->spare_bits;
    uint8_t last = (uint8_t)(reader->bits << (8 - have));
    for (; have < count; have += 8) {
        last = vd_cursor_byte(&reader->streams[VD_STREAM_ADDRESS_BITS]);
        bits |= (uint64_t)last << have;
    }
    reader->spare_bits = have - count;
    reader->bits = (uint8_t)(last >> (8 - reader->spare_bits));
    return bits & ((UINT64_C(1) << count) - 1);
}

void vd_plain_put_sequence(vd_plain_writer *writer, const vd_sequence *sequence)
{
    vd_buffer *const streams = writer->streams;
    vd_buffer_put_byte(&streams[VD_STREAM_HEADS],
                       (uint8_t)(vd_min64(sequence->inserted, LONG_INSERT) << 4 | sequence->head));
    if (sequence->inserted >= LONG_INSERT)
        vd_buffer_put_varint(&streams[VD_STREAM_INSERT_LENGTHS], sequence->inserted - LONG_INSERT);
    if (sequence->head != VD_HEAD_NO_COPY)
        vd_buffer_put_varint(&streams[VD_STREAM_COPY_LENGTHS], sequence->length - 1);
    if (vd_head_has_number(sequence->head)) {
        const unsigned number_class = vd_number_class(sequence->number);
        vd_buffer_put_byte(&streams[VD_STREAM_ADDRESS_CLASSES], (uint8_t)number_class);
        put_bits(writer, sequence->number, vd_class_extra_bits(number_class));
    }
}

vd_sequence vd_plain_take_sequence(vd_plain_reader *reader)
{
    vd_cursor *const streams = reader->streams;
    const uint8_t first = vd_cursor_byte(&streams[VD_STREAM_HEADS]);
    vd_sequence sequence = {.inserted = first >> 4, .head = first & 15};
    if (sequence.inserted == LONG_INSERT)
        sequence.inserted +=
            vd_min64(vd_cursor_varint(&streams[VD_STREAM_INSERT_LENGTHS]), INT64_MAX);
    if (sequence.head != VD_HEAD_NO_COPY)
        sequence.length = vd_cursor_varint(&streams[VD_STREAM_COPY_LENGTHS]) + 1;
    if (vd_head_has_number(sequence.head)) {
        const unsigned number_class = vd_cursor_byte(&streams[VD_STREAM_ADDRESS_CLASSES]);
        const unsigned extra = vd_class_extra_bits(number_class);
        streams[VD_STREAM_ADDRESS_CLASSES].failed |= number_class >= VD_NUMBER_CLASSES;
        sequence.number =
            extra == 0 ? number_class
                       : (uint64_t)(4 + number_class % 4) << extra | take_bits(reader, extra);
    }
    return sequence;
}

size_t vd_plain_put_corrections(vd_plain_writer *writer, const vd_cpu *cpu, const uint8_t *base,
                                const uint8_t *target, size_t length, size_t room)
{
    vd_buffer *const streams = writer->streams;
    for (size_t at = 0;;) {
        const size_t same = vd_common_prefix(cpu, base + at, target + at, length - at);
        writer->gap += same;
        at += same;
        if (at == length || room <= VD_PLAIN_ITEM_SIZE)
            return at;
        const size_t start = at;
        const size_t limit = at + vd_min_size(length - at, room - VD_PLAIN_ITEM_SIZE);
        for (int carry = 0; at < limit && base[at] != target[at]; at++) {
            const uint8_t difference = (uint8_t)(target[at] - base[at] - carry);
            carry = vd_carry_after(base[at], carry, difference);
            vd_buffer_put_byte(&streams[VD_STREAM_DIFFERENCES], difference);
        }
        const size_t before = streams[VD_STREAM_GAPS].size + streams[VD_STREAM_RUNS].size;
        vd_buffer_put_varint(&streams[VD_STREAM_GAPS], writer->gap);
        vd_buffer_put_varint(&streams[VD_STREAM_RUNS], at - start - 1);
        room -= at - start + streams[VD_STREAM_GAPS].size + streams[VD_STREAM_RUNS].size - before;
        writer->gap = 0;
    }
}

static VD_ALWAYS_INLINE void take_corrections(vd_plain_reader *reader, uint8_t *bytes, size_t size,
                                              bool already_made)
{
    vd_cursor *const streams = reader->streams;
    for (size_t at = 0;;) {
        if (reader->run == 0) {
            if (streams[VD_STREAM_GAPS].left == 0)
                return;
            reader->gap = vd_cursor_varint(&streams[VD_STREAM_GAPS]);
            reader->run = vd_min64(vd_cursor_varint(&streams[VD_STREAM_RUNS]), INT64_MAX) + 1;
            reader->carry = 0;
        }
        const size_t skipped = vd_min_size(reader->gap, size - at);
        reader->gap -= skipped;
        at += skipped;
        for (; reader->run > 0; reader->run--, at++) {
            if (at == size)
                return;
            const uint8_t difference = vd_cursor_byte(&streams[VD_STREAM_DIFFERENCES]);
            const uint8_t base =
                already_made ? (uint8_t)(bytes[at] - reader->carry - difference) : bytes[at];
            if (!already_made)
                bytes[at] = (uint8_t)(base + reader->carry + difference);
            reader->carry = vd_carry_after(base, reader->carry, difference);
        }
    }
}

vdiff_status vd_plain_correct(void *user, uint8_t *bytes, size_t size)
{
    take_corrections(user, bytes, size, false);
    return VDIFF_OK;
}

vdiff_status vd_plain_retrace(void *user, uint8_t *bytes, size_t size)
{
    take_corrections(user, bytes, size, true);
    return VDIFF_OK;
}
