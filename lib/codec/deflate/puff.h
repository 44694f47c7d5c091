/* The tags that start each item of a puffed block. */
#ifndef VD_CODEC_DEFLATE_PUFF_H
#define VD_CODEC_DEFLATE_PUFF_H

#define VD_PUFF_END 0U             /* of the block */
#define VD_PUFF_MOST_LITERALS 127U /* a tag from 1 to this counts the literals that follow */
#define VD_PUFF_MATCH 128U         /* plus the length less 3; two bytes of distance follow */
#define VD_PUFF_LONG_MATCH 255U    /* a byte to add to the length comes before the distance */

#endif
