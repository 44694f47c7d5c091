#include "codec/deflate/header_coder.h"

#define MAIN VD_DEFLATE_MAIN_SYMBOLS
#define DISTANCES VD_DEFLATE_DISTANCE_SYMBOLS
#define SMALL VD_DEFLATE_SMALL_SYMBOLS

/* Arrays over all symbols have the main ones and then the distances. */
typedef struct prediction {
    uint8_t lengths[VD_DEFLATE_SYMBOLS];
    vd_deflate_header header;
} prediction;

static void count_symbols(const vd_token *tokens, size_t count, uint32_t counts[VD_DEFLATE_SYMBOLS])
{
    uint32_t slots[VD_TOKEN_SLOTS] = {0};
    memset(counts, 0, VD_DEFLATE_SYMBOLS * sizeof *counts);
    for (size_t i = 0; i < count; i++) {
        slots[vd_token_slot(tokens[i])]++;
        counts[MAIN + vd_deflate_distance_symbol(vd_token_distance(tokens[i])).symbol] +=
            vd_token_is_match(tokens[i]);
    }
    memcpy(counts, slots, 256 * sizeof *counts);
    counts[VD_DEFLATE_END_SYMBOL] = 1;
    for (uint32_t length = VD_DEFLATE_SHORTEST; length <= VD_DEFLATE_LONGEST; length++)
        counts[vd_deflate_length_symbol(length).symbol] +=
            slots[vd_token_slot(vd_token_match(length, 1))];
}

/* ---- Predicting, stage by stage ---- */

static void predict_lengths(vd_deflate_builder builder, const uint32_t *counts, uint8_t *lengths)
{
    const uint32_t main_limit = VD_DEFLATE_LONGEST_CODE - (builder == VD_BUILDER_QUEUES);
    vd_deflate_build_lengths(builder, counts, MAIN, main_limit, lengths);
    vd_deflate_build_lengths(builder, counts + MAIN, DISTANCES, VD_DEFLATE_LONGEST_CODE,
                             lengths + MAIN);
}

/* How many lengths are left without the zeros at the end. */
static uint16_t trimmed(const uint8_t *lengths, uint32_t count, uint32_t least)
{
    while (count > least && lengths[count - 1] == 0)
        count--;
    return (uint16_t)count;
}

/* The code lengths in the order that a header sends them. */
typedef struct spelling {
    uint8_t lengths[VD_DEFLATE_SYMBOLS];
    uint32_t size;
    uint32_t border; /* no predicted run reaches over this index */
} spelling;

static void start_spelling(spelling *sent, vd_deflate_builder builder, const uint8_t *lengths,
                           const vd_deflate_header *header)
{
    memcpy(sent->lengths, lengths, header->main_count);
    memcpy(sent->lengths + header->main_count, lengths + MAIN, header->distance_count);
    sent->size = (uint32_t)header->main_count + header->distance_count;
    sent->border = builder == VD_BUILDER_HEAP ? header->main_count : 0;
}

/* The longest run that can stand at an index. */
static uint8_t predict_run(const spelling *sent, uint32_t at)
{
    const uint8_t length = sent->lengths[at];
    const uint32_t end = at < sent->border ? sent->border : sent->size;
    uint32_t size = 1;
    while (at + size < end && size < 138 && sent->lengths[at + size] == length)
        size++;
    if (size < 3)
        return length;
    if (length == 0)
        return (uint8_t)(size < 11 ? VD_RUN_FEW_ZEROS + size - 3 : VD_RUN_MANY_ZEROS + size - 11);
    if (at == 0 || at == sent->border || sent->lengths[at - 1] != length)
        return length;
    return (uint8_t)(VD_RUN_REPEAT + vd_min32(size, 6) - 3);
}

static void predict_small_lengths(vd_deflate_builder builder, const vd_deflate_header *header,
                                  uint8_t *small_lengths)
{
    uint32_t counts[SMALL] = {0};
    for (size_t i = 0; i < header->run_count; i++)
        counts[vd_deflate_run_symbol(header->runs[i]).symbol]++;
    vd_deflate_build_lengths(builder, counts, SMALL, VD_DEFLATE_LONGEST_SMALL_CODE, small_lengths);
}

static uint16_t predict_small_count(const uint8_t *small_lengths)
{
    uint16_t count = SMALL;
    while (count > 4 && small_lengths[vd_deflate_small_order[count - 1]] == 0)
        count--;
    return count;
}

static void predict(vd_deflate_builder builder, const uint32_t *counts, prediction *guess)
{
    vd_deflate_header *const header = &guess->header;
    memset(header, 0, sizeof *header);
    predict_lengths(builder, counts, guess->lengths);
    header->main_count = trimmed(guess->lengths, MAIN, VD_DEFLATE_FIRST_LENGTH);
    header->distance_count = trimmed(guess->lengths + MAIN, DISTANCES, 1);
    spelling sent;
    start_spelling(&sent, builder, guess->lengths, header);
    for (uint32_t at = 0; at < sent.size; header->run_count++) {
        header->runs[header->run_count] = predict_run(&sent, at);
        at += vd_deflate_run_size(header->runs[header->run_count]);
    }
    predict_small_lengths(builder, header, header->small_lengths);
    header->small_count = predict_small_count(header->small_lengths);
}

/* 0 if the fixed code is shorter by a byte or more, 2 if the predicted one is, or else 1. */
static unsigned compare_with_fixed(const uint32_t *counts, const prediction *guess)
{
    uint32_t fixed = 0;
    uint32_t dynamic = 14 + 3U * guess->header.small_count;
    for (uint32_t symbol = 0; symbol < VD_DEFLATE_SYMBOLS; symbol++) {
        fixed += counts[symbol] *
                 (symbol < MAIN ? vd_deflate_fixed_length(symbol) : VD_DEFLATE_FIXED_DISTANCE_BITS);
        dynamic += counts[symbol] * guess->lengths[symbol];
    }
    for (size_t i = 0; i < guess->header.run_count; i++) {
        const vd_deflate_symbol as = vd_deflate_run_symbol(guess->header.runs[i]);
        dynamic += guess->header.small_lengths[as.symbol] + as.extra_bits;
    }
    return fixed <= dynamic ? 0 : fixed >= dynamic + 8 ? 2 : 1;
}

/* ---- A header that is not as predicted ---- */

static bool same_header(const vd_deflate_header *a, const vd_deflate_header *b)
{
    return a->main_count == b->main_count && a->distance_count == b->distance_count &&
           a->small_count == b->small_count && a->run_count == b->run_count &&
           memcmp(a->small_lengths, b->small_lengths, SMALL) == 0 &&
           memcmp(a->runs, b->runs, a->run_count) == 0;
}

static vd_deflate_builder closest_builder(const uint32_t *counts, const uint8_t *lengths,
                                          const vd_deflate_header *header)
{
    vd_deflate_builder best = VD_BUILDER_HEAP;
    uint32_t fewest = UINT32_MAX;
    for (vd_deflate_builder builder = VD_BUILDER_HEAP; builder < VD_BUILDER_END; builder++) {
        prediction guess;
        predict(builder, counts, &guess);
        uint32_t wrong = !same_header(&guess.header, header);
        for (size_t symbol = 0; symbol < VD_DEFLATE_SYMBOLS; symbol++)
            wrong += guess.lengths[symbol] != lengths[symbol];
        if (wrong < fewest) {
            fewest = wrong;
            best = builder;
        }
    }
    return best;
}

static uint16_t code_count(vd_range *coder, vd_bit_model *model, uint16_t predicted, uint32_t least,
                           unsigned bits, uint16_t count)
{
    if (vd_range_bit(coder, model, count == predicted))
        return predicted;
    return (uint16_t)(least + vd_range_raw(coder, bits, count - least));
}

static bool code_runs(vd_range *coder, vd_deflate_header_model *model, const uint8_t *lengths,
                      vd_deflate_header *header)
{
    spelling sent;
    start_spelling(&sent, model->builder, lengths, header);
    header->run_count = 0;
    for (uint32_t at = 0; at < sent.size; header->run_count++) {
        uint8_t *const run = &header->runs[header->run_count];
        const uint8_t predicted = predict_run(&sent, at);
        if (vd_range_bit(coder, &model->run_predicted[predicted >= VD_RUN_REPEAT],
                         *run == predicted))
            *run = predicted;
        else
            *run = (uint8_t)vd_range_tree(coder, model->run, 8, *run);
        if (*run >= VD_RUN_END)
            return false;
        at += vd_deflate_run_size(*run);
    }
    return true;
}

/* Each stage is predicted from the real outcome of the one before. */
static bool code_stages(vd_range *coder, vd_deflate_header_model *model, const uint32_t *counts,
                        vd_deflate_header *header)
{
    uint8_t lengths[VD_DEFLATE_SYMBOLS] = {0};
    if (coder->output != NULL && vd_deflate_header_lengths(header, lengths))
        model->builder = closest_builder(counts, lengths, header);
    const uint32_t builder = vd_range_tree(coder, model->builder_models, 2, model->builder);
    if (builder >= VD_BUILDER_END)
        return false;
    model->builder = (vd_deflate_builder)builder;

    uint8_t predicted[VD_DEFLATE_SYMBOLS];
    predict_lengths(model->builder, counts, predicted);
    const bool right = vd_range_bit(coder, &model->lengths_predicted,
                                    memcmp(lengths, predicted, sizeof lengths) == 0);
    for (size_t i = 0; i < VD_DEFLATE_SYMBOLS; i++)
        lengths[i] =
            right ? predicted[i]
                  : (uint8_t)vd_range_tree(coder, model->lengths[predicted[i]], 4, lengths[i]);

    header->main_count = code_count(coder, &model->count_predicted[0],
                                    trimmed(lengths, MAIN, VD_DEFLATE_FIRST_LENGTH),
                                    VD_DEFLATE_FIRST_LENGTH, 5, header->main_count);
    header->distance_count =
        code_count(coder, &model->count_predicted[1], trimmed(lengths + MAIN, DISTANCES, 1), 1, 5,
                   header->distance_count);
    if (header->main_count > MAIN || header->distance_count > DISTANCES ||
        !code_runs(coder, model, lengths, header))
        return false;

    predict_small_lengths(model->builder, header, predicted);
    for (size_t i = 0; i < SMALL; i++)
        header->small_lengths[i] = (uint8_t)vd_range_tree(coder, model->small_lengths[predicted[i]],
                                                          3, header->small_lengths[i]);
    header->small_count =
        code_count(coder, &model->count_predicted[2], predict_small_count(header->small_lengths), 4,
                   4, header->small_count);
    return true;
}

bool vd_deflate_code_header(vd_range *coder, vd_deflate_header_model *model, const vd_token *tokens,
                            size_t count, vd_deflate_block *block)
{
    uint32_t counts[VD_DEFLATE_SYMBOLS];
    prediction guess;
    count_symbols(tokens, count, counts);
    predict(model->builder, counts, &guess);
    const bool dynamic = vd_range_bit(coder, &model->is_dynamic[compare_with_fixed(counts, &guess)],
                                      block->type == VD_DEFLATE_DYNAMIC);
    block->type = dynamic ? VD_DEFLATE_DYNAMIC : VD_DEFLATE_FIXED;
    if (!dynamic)
        return true;
    if (!vd_range_bit(coder, &model->is_predicted, same_header(&block->header, &guess.header)))
        return code_stages(coder, model, counts, &block->header);
    block->header = guess.header;
    return true;
}
