#include "codec/deflate/block_ends.h"

#define GZIP_STEP 4096U
#define GZIP_RULE ((vd_deflate_rule){32767, true})

/* gzip ends a block early if under half its tokens are matches, and yet a rough count of its bits
 * shows it compressed to under half. */
static bool gzip_would_end(vd_deflate_part *part, const vd_token *tokens, uint64_t position)
{
    for (; part->weighed < part->count; part->weighed++) {
        const vd_token token = tokens[part->weighed];
        const uint32_t match = vd_token_is_match(token);
        part->matches += match;
        part->distance_bits +=
            match * (5 + vd_deflate_distance_symbol(vd_token_distance(token)).extra_bits);
    }
    const uint64_t plain = position - vd_token_length(tokens[part->count - 1]) + 1 - part->start;
    return part->matches < part->count / 2 && part->count + part->distance_bits / 8 < plain / 2;
}

uint32_t vd_deflate_part_goal(vd_deflate_part *part, const vd_token *tokens, uint64_t position)
{
    if (position >= part->stop)
        return part->count;
    if (!part->rule.like_gzip)
        return part->rule.tokens;
    if (part->count > 0 && part->count % GZIP_STEP == 0 && gzip_would_end(part, tokens, position))
        return part->count;
    return vd_min32(part->rule.tokens, (part->count / GZIP_STEP + 1) * GZIP_STEP);
}

/* Whether a part that is yet to start would have exactly these tokens under a rule. */
static bool obeys(vd_deflate_part part, vd_deflate_rule rule, const vd_token *tokens,
                  uint32_t count)
{
    part.rule = rule;
    uint64_t position = part.start;
    for (;;) {
        const uint32_t goal = vd_deflate_part_goal(&part, tokens, position);
        if (goal == part.count || part.count == count)
            return goal == part.count && part.count == count;
        while (part.count < vd_min32(goal, count) && position < part.stop)
            position += vd_token_length(tokens[part.count++]);
    }
}

/* A rule for these tokens that later parts are likely to obey too, if there is one. */
static bool find_rule(const vd_deflate_ends_model *model, const vd_deflate_part *part,
                      const vd_token *tokens, uint32_t count, vd_deflate_rule *rule)
{
    const bool round = count >= 127 && ((count & (count + 1)) == 0 || (count & (count - 1)) == 0);
    const vd_deflate_rule own = {count, false};
    const vd_deflate_rule unlimited = {VD_DEFLATE_PART, false};
    const bool suggests_gzip =
        count % GZIP_STEP == 0 || (count == GZIP_RULE.tokens && model->last_count != count);
    if (suggests_gzip && obeys(*part, GZIP_RULE, tokens, count))
        *rule = GZIP_RULE;
    else if (count > 0 && (round || count == model->last_count) && obeys(*part, own, tokens, count))
        *rule = own;
    else if (count > model->rule.tokens && obeys(*part, unlimited, tokens, count))
        *rule = unlimited;
    else
        return false;
    return true;
}

bool vd_deflate_code_part(vd_range *coder, vd_deflate_ends_model *model, const vd_token *tokens,
                          uint32_t count, uint64_t start, uint64_t piece_end, vd_deflate_part *part)
{
    const bool encoding = coder->output != NULL;
    *part = (vd_deflate_part){.rule = model->rule, .start = start, .stop = piece_end};
    if (vd_range_bit(coder, &model->by_rule, encoding && obeys(*part, model->rule, tokens, count)))
        return true;
    vd_deflate_rule rule = {count, false};
    const bool is_new = vd_range_bit(coder, &model->new_rule,
                                     encoding && find_rule(model, part, tokens, count, &rule));
    model->last_count = count;
    if (is_new && vd_range_bit(coder, &model->like_gzip, rule.like_gzip)) {
        part->rule = model->rule = GZIP_RULE;
        return true;
    }
    const uint64_t most = vd_range_number(coder, &model->count, rule.tokens);
    part->rule = (vd_deflate_rule){(uint32_t)most, false};
    if (is_new)
        model->rule = part->rule;
    else
        part->stop = UINT64_MAX;
    return most <= VD_DEFLATE_PART;
}
