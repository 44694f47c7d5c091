#include "codec/deflate/encoder.h"

#include "codec/deflate/block.h"

/* A greedy encoder indexes a window again for each piece, so pieces must not be tiny. */
#define SMALLEST_PIECE 4096U

const vd_deflate_encoder vd_deflate_usual_encoder = {.strategy = VD_STRATEGY_LAZY,
                                                     .hash = VD_HASH_ZLIB,
                                                     .hash_bits = 15,
                                                     .shortest = 3,
                                                     .far = 4096,
                                                     .reach = 32506,
                                                     .like_zlib = VD_LIKE_ZLIB,
                                                     .good = 8,
                                                     .lazy = 16,
                                                     .nice = 128,
                                                     .chain = 128};

static bool within(uint32_t value, uint32_t least, uint32_t most)
{
    return value >= least && value <= most;
}

static bool is_valid(const vd_deflate_encoder *encoder)
{
    return encoder->strategy < VD_STRATEGY_END && encoder->hash < VD_HASH_END &&
           within(encoder->hash_bits, 8, VD_DEFLATE_MOST_HASH_BITS) &&
           within(encoder->shortest, VD_DEFLATE_SHORTEST, 8) && encoder->far <= VD_DEFLATE_WINDOW &&
           within(encoder->reach, 1, VD_DEFLATE_WINDOW) &&
           encoder->like_zlib <= VD_LIKE_ZLIB_AFRESH && encoder->good <= VD_DEFLATE_LONGEST &&
           encoder->lazy <= VD_DEFLATE_LONGEST && within(encoder->nice, 8, VD_DEFLATE_LONGEST) &&
           encoder->chain <= 4096 && encoder->index_last <= 1 &&
           (encoder->piece == 0 || encoder->piece >= SMALLEST_PIECE);
}

bool vd_deflate_code_encoder(vd_range *coder, vd_deflate_encoder_model *model,
                             const vd_deflate_encoder *next)
{
    if (next == NULL)
        next = &model->current;
    if (vd_range_bit(coder, &model->same, vd_deflate_same_encoder(next, &model->current)))
        return true;
    uint32_t fields[VD_DEFLATE_ENCODER_FIELDS];
    uint32_t wanted[VD_DEFLATE_ENCODER_FIELDS];
    memcpy(fields, &model->current, sizeof fields);
    memcpy(wanted, next, sizeof wanted);
    for (size_t i = 0; i < VD_COUNT(fields); i++) {
        if (vd_range_bit(coder, &model->same_field[i], wanted[i] == fields[i]))
            continue;
        const uint64_t value = vd_range_number(coder, &model->field, wanted[i]);
        if (value > UINT32_MAX)
            return false;
        fields[i] = (uint32_t)value;
    }
    memcpy(&model->current, fields, sizeof fields);
    return is_valid(&model->current);
}
