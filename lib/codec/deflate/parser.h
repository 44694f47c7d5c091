/* Reads a deflate stream as blocks and tokens, without carrying out its copies.
 *
 * It takes all that zlib does, and incomplete codes too, except for one thing that the writer could
 * not repeat: the length 258 sent as the symbol 284 with 31 extra. */
#ifndef VD_CODEC_DEFLATE_PARSER_H
#define VD_CODEC_DEFLATE_PARSER_H

#include "codec/deflate/block.h"
#include "codec/deflate/deflate.h"

#define VD_DEFLATE_TABLE_BITS 10

typedef struct vd_deflate_table {
    uint16_t by_prefix[1 << VD_DEFLATE_TABLE_BITS]; /* symbol * 16 + length; 0 for a longer code */
    uint16_t counts[VD_DEFLATE_LONGEST_CODE + 1];
    uint16_t in_code_order[VD_DEFLATE_FIXED_MAIN_SYMBOLS];
} vd_deflate_table;

typedef struct vd_deflate_bits {
    uint64_t bits;
    uint32_t count;
    uint32_t next; /* in the buffer */
} vd_deflate_bits;

typedef struct vd_deflate_parser {
    /* Once it has failed it gives no more. The status is VDIFF_OK if the stream was at fault. */
    bool failed;
    vdiff_status status;
    uint64_t position; /* in the plain bytes, after all that was read */

    vd_deflate_range unread;
    vd_deflate_bits held;
    uint32_t filled;
    bool has_fixed_tables;
    vd_deflate_table main;
    vd_deflate_table distance;
    uint8_t buffer[32 * VD_KIB + 32];
} vd_deflate_parser;

void vd_deflate_parser_start(vd_deflate_parser *parser, vd_deflate_range packed);
/* How many bits of the current byte have been read. */
static inline unsigned vd_deflate_parser_phase(const vd_deflate_parser *parser)
{
    return (0 - parser->held.count) % 8;
}

/* Each returns false on failure. A block is followed by all its bytes or all its tokens. */
bool vd_deflate_parse_block(vd_deflate_parser *parser, vd_deflate_block *block);
/* `bytes` may be NULL. */
bool vd_deflate_parse_stored(vd_deflate_parser *parser, uint8_t *bytes, size_t size);
/* The block has ended once `*count` is less than `capacity`. */
bool vd_deflate_parse_tokens(vd_deflate_parser *parser, vd_token *tokens, size_t capacity,
                             size_t *count);
/* After the last block. Fails if whole bytes are left. */
bool vd_deflate_parse_end(vd_deflate_parser *parser, uint8_t *padding);

#endif
