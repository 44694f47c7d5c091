/* A wrong guess is corrected by a literal, or by a distance and then a length. The distance is
 * nearly always one of those in the hash chain, so they are offered in turn, nearest first, each in
 * the context of how good a match it gives. The length is nearly always all that agrees there. */
#include "codec/deflate/token_coder.h"

#define LISTED_STEPS 256U

static unsigned length_class(uint32_t length)
{
    return length < 7 ? length - VD_DEFLATE_SHORTEST : length < 12 ? 4 : 5;
}

static unsigned guess_class(uint32_t guess)
{
    const uint32_t length = vd_token_length(vd_guess_token(guess));
    if (length == 1)
        return (guess & VD_GUESS_DEFERS) != 0;
    return length == VD_DEFLATE_LONGEST ? 9 : length >= 32 ? 8 : 2 + length_class(length);
}

bool vd_deflate_code_right_when_hot(vd_range *coder, vd_deflate_token_model *model, uint32_t guess,
                                    bool right)
{
    const unsigned class = guess_class(guess);
    uint8_t *const own = &model->class_history[class];
    right = vd_range_bit(coder, &model->right[class][*own % 4][model->history % 4], right);
    *own = (uint8_t)(*own << 1 | !right);
    model->history = (uint8_t)(model->history << 1 | !right);
    return right;
}

/* The place of a correction. */
typedef struct spot {
    const uint16_t *links;
    const vd_deflate_starts *starts;
    const uint8_t *here;
    uint64_t position;
    uint32_t reach;
    uint32_t most;
    uint32_t guess;
} spot;

static bool is_listed(const spot *at, uint32_t wanted)
{
    uint32_t distance = 0;
    for (uint32_t step = 0; step < LISTED_STEPS && distance < wanted; step++)
        distance += vd_deflate_link(at->links, at->position - distance);
    return distance == wanted;
}

static bool starts_token(const vd_deflate_starts *starts, uint64_t position)
{
    return starts->words[position / 64 % VD_COUNT(starts->words)] >> position % 64 & 1;
}

/* 0 if a is less than b, 1 if they are equal, or else 2. */
static unsigned compare(uint32_t a, uint32_t b)
{
    return (unsigned)(a >= b) + (a > b);
}

static unsigned relation_to_guess(uint32_t guess, uint32_t length, uint32_t distance)
{
    const vd_token guessed = vd_guess_token(guess);
    if (!vd_token_is_match(guessed))
        return 4 + guess_class(guess);
    return distance == vd_token_distance(guessed) ? 3 : compare(length, vd_token_length(guessed));
}

/* Returns 0 if no candidate is chosen. */
static uint32_t code_listed(vd_range *coder, vd_deflate_token_model *model, const spot *at,
                            uint32_t wanted)
{
    uint32_t distance = 0;
    uint32_t longest = 0;
    uint32_t offered = 0;
    for (uint32_t step = 0; step < LISTED_STEPS; step++) {
        distance += vd_deflate_link(at->links, at->position - distance);
        if (distance > at->reach)
            break;
        const uint32_t length = vd_deflate_match_length(at->here, distance, at->most);
        if (length < VD_DEFLATE_SHORTEST)
            continue;
        const uint64_t source = at->position - distance;
        const unsigned edge =
            starts_token(at->starts, source) ? 2 : starts_token(at->starts, source + 1);
        vd_bit_model *const chosen =
            &model->is_candidate[relation_to_guess(at->guess, length, distance)]
                                [compare(length, longest)][edge][length_class(length)]
                                [offered == 0 ? 0 : 1 + (offered >= 4)];
        if (vd_range_bit(coder, chosen, distance == wanted))
            return distance;
        longest = vd_max32(longest, length);
        offered++;
    }
    return 0;
}

static uint32_t code_distance(vd_range *coder, vd_deflate_token_model *model, const spot *at,
                              uint32_t distance)
{
    const bool listed = coder->output != NULL && is_listed(at, distance);
    if (vd_range_bit(coder, &model->is_listed[vd_min32(guess_class(at->guess), 2)], listed))
        return code_listed(coder, model, at, distance);
    const vd_deflate_symbol as = vd_deflate_distance_symbol(distance);
    const uint32_t symbol = vd_range_tree(coder, model->distance, 5, as.symbol);
    return vd_deflate_distance_base(symbol) +
           (uint32_t)vd_range_raw(coder, vd_deflate_distance_extra_bits(symbol), as.extra);
}

vd_token vd_deflate_code_correction(vd_range *coder, vd_deflate_token_model *model,
                                    const vd_deflate_index *index, const vd_deflate_starts *starts,
                                    uint64_t position, uint32_t guess, vd_token token)
{
    const spot at = {.links = index->links,
                     .starts = starts,
                     .here = vd_deflate_text_at(index->text, position),
                     .position = position,
                     .reach = (uint32_t)vd_min64(position, VD_DEFLATE_WINDOW),
                     .most = (uint32_t)vd_min64(index->text->size - position, VD_DEFLATE_LONGEST),
                     .guess = guess};
    const vd_token guessed = vd_guess_token(guess);
    if (vd_token_is_match(guessed) &&
        vd_range_bit(coder, &model->is_literal[guess_class(guess)][model->history >> 1 & 1],
                     !vd_token_is_match(token)))
        return vd_token_literal(*at.here);

    const uint32_t distance = code_distance(coder, model, &at, vd_token_distance(token));
    if (distance == 0 || distance > at.reach)
        return 0;
    const uint32_t full = vd_deflate_match_length(at.here, distance, at.most);
    if (full < VD_DEFLATE_SHORTEST)
        return 0;
    const bool as_guessed = vd_token_is_match(guessed) && distance == vd_token_distance(guessed);
    if (vd_range_bit(coder, &model->is_full[as_guessed], vd_token_length(token) == full))
        return vd_token_match(full, distance);
    const uint64_t shortfall =
        vd_range_number(coder, &model->shortfall, full - 1 - vd_token_length(token));
    if (shortfall >= full - VD_DEFLATE_SHORTEST)
        return 0;
    return vd_token_match(full - 1 - (uint32_t)shortfall, distance);
}
