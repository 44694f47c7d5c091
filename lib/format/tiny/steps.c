#include "format/tiny/steps.h"

/* A step's number has 30 bits for the length of its copy. */
#define LONGEST_COPY (UINT32_C(1) << 29)
#define WORD 4
/* How far ahead the effect of a correction is judged. */
#define HORIZON 6

/* The worth of a correction, against which each byte that spells it counts. */
#define WORTH_OF_FIX 3
#define WORTH_OF_WHOLE_WORD 2
#define COST_OF_HARM 4
#define COST_OF_BYTE 2

/* A byte that comes out wrong, and the best correction for it so far. */
typedef struct fault {
    const uint8_t *base;
    const uint8_t *target;
    size_t size;
    uint32_t carry;

    int worth;
    unsigned action;
    uint32_t spelling;
    uint32_t amount;
    size_t used; /* the remembered correction that it replaces */
} fault;

unsigned vd_tiny_number_size(uint32_t number)
{
    unsigned size = 1;
    for (; number >= VTINY_MORE_DIGITS; size++)
        number = (number - VTINY_MORE_DIGITS) >> VTINY_DIGIT_BITS;
    return size;
}

static void put_number(vd_tiny_steps *steps, uint32_t number)
{
    for (; number >= VTINY_MORE_DIGITS; number = (number - VTINY_MORE_DIGITS) >> VTINY_DIGIT_BITS)
        vd_buffer_put_byte(&steps->bytes, (uint8_t)(number | VTINY_MORE_DIGITS));
    vd_buffer_put_byte(&steps->bytes, (uint8_t)number);
}

static void put_step(vd_tiny_steps *steps, unsigned action)
{
    put_number(steps, (steps->position - steps->stepped_to) << 2 | action);
    steps->stepped_to = steps->position;
}

static int worth_of(const fault *self, uint32_t amount)
{
    uint32_t sum = self->carry + amount;
    bool all_right = true;
    int worth = 0;
    for (size_t i = 0; i < self->size; i++, sum = vtiny_carry_out(sum)) {
        sum += self->base[i];
        const bool right = (uint8_t)sum == self->target[i];
        const bool was_right = self->base[i] == self->target[i];
        all_right &= right;
        if (all_right && !was_right && i < WORD)
            worth += WORTH_OF_FIX;
        if (all_right && i + 1 == vd_min_size(self->size, WORD))
            worth += WORTH_OF_WHOLE_WORD;
        if (was_right && !right)
            worth -= COST_OF_HARM;
    }
    return worth;
}

static inline void consider(fault *self, unsigned action, uint32_t spelling, uint32_t amount,
                            size_t used)
{
    if ((uint8_t)(self->carry + amount + self->base[0]) != self->target[0])
        return;
    const int worth =
        worth_of(self, amount) -
        (action == VTINY_SPELL ? COST_OF_BYTE * (int)vd_tiny_number_size(spelling) : 0);
    if (worth > self->worth) {
        self->worth = worth;
        self->action = action;
        self->spelling = spelling;
        self->amount = amount;
        self->used = used;
    }
}

/* Tries the amounts that put right the next one to four bytes. */
static void consider_new_amounts(fault *self)
{
    uint32_t difference = 0 - self->carry;
    for (size_t i = 0; i < vd_min_size(self->size, WORD); i++) {
        difference += (uint32_t)(self->target[i] - self->base[i]) << 8 * i;
        const uint32_t sign = UINT32_C(0x80) << 8 * i;
        const uint32_t amount = ((difference & (2 * sign - 1)) ^ sign) - sign;
        if (vd_tiny_fold(amount) <= UINT32_MAX - VTINY_REMEMBERED)
            consider(self, VTINY_SPELL, VTINY_REMEMBERED + vd_tiny_fold(amount), amount,
                     VTINY_REMEMBERED - 1);
    }
}

static size_t nearest_place(const vd_tiny_steps *steps, uint32_t target)
{
    uint64_t least = UINT64_MAX;
    for (size_t i = 0; i < VTINY_REMEMBERED; i++) {
        const uint32_t difference = target - steps->places[i].target;
        least =
            vd_min64(least, (uint64_t)vd_min32(difference, 0 - difference) * VTINY_REMEMBERED + i);
    }
    return (size_t)(least % VTINY_REMEMBERED);
}

static void remember_place(vd_tiny_steps *steps, size_t replaced, uint32_t target, uint32_t amount)
{
    memmove(steps->places + 1, steps->places, replaced * sizeof *steps->places);
    steps->places[0] = (vtiny_place){target, amount - steps->diagonal};
}

static uint32_t word_at(vd_tiny_steps *steps, uint32_t address)
{
    return vd_load32(vd_cache_view(&steps->old_version, address, WORD));
}

static void correct(vd_tiny_steps *steps, const uint8_t *base, const uint8_t *target, size_t known)
{
    const uint32_t address = steps->position + steps->diagonal;
    const uint32_t pointed_at = address + word_at(steps, address);
    fault best = {base, target, vd_min_size(known, HORIZON), steps->carry, .worth = INT16_MIN};
    consider(&best, VTINY_REPEAT, 0, steps->amounts[0], 0);
    if (!steps->thumb) {
        const size_t nearest = nearest_place(steps, pointed_at);
        consider(&best, VTINY_PREDICT, 0, steps->places[nearest].shift + steps->diagonal, nearest);
    }
    for (uint32_t i = 1; i < VTINY_REMEMBERED; i++)
        consider(&best, VTINY_SPELL, i, steps->amounts[i], i);
    consider_new_amounts(&best);

    put_step(steps, best.action);
    if (best.action == VTINY_SPELL)
        put_number(steps, best.spelling);
    memmove(steps->amounts + 1, steps->amounts, best.used * sizeof *steps->amounts);
    steps->amounts[0] = best.amount;
    if (!steps->thumb)
        remember_place(steps, best.used, pointed_at, best.amount);
    steps->carry += best.amount;
    steps->corrected = true;
}

static void teach(vd_tiny_steps *steps, uint32_t pointed_at, uint32_t amount)
{
    uint32_t spelling = 0;
    while (spelling < VTINY_REMEMBERED && steps->places[spelling].shift != amount - steps->diagonal)
        spelling++;
    put_step(steps, VTINY_TEACH);
    put_number(steps, spelling < VTINY_REMEMBERED ? spelling : spelling + vd_tiny_fold(amount));
    remember_place(steps, VTINY_REMEMBERED - 1, pointed_at, amount);
    steps->corrected = true;
}

/* Does what the patcher will do to a call here, after teaching it better if need be. */
static void redirect_any_call(vd_tiny_steps *steps, const uint8_t *target, size_t known)
{
    const uint32_t address = steps->position + steps->diagonal;
    const uint32_t word = word_at(steps, address);
    if (!vtiny_is_call(word))
        return;
    const uint32_t distance = vtiny_call_distance(word);
    const uint32_t shift = steps->places[nearest_place(steps, address + distance)].shift;
    const uint32_t wanted = known >= WORD ? vd_load32(target) : 0;
    uint32_t result = vtiny_with_call_distance(word, distance + shift + steps->diagonal);
    if (result != wanted && vtiny_with_call_distance(word, vtiny_call_distance(wanted)) == wanted) {
        teach(steps, address + distance, vtiny_call_distance(wanted) - distance);
        result = wanted;
    }
    steps->carry += result - word;
}

void vd_tiny_follow(vd_tiny_steps *steps, const uint8_t *base, const uint8_t *target, size_t size,
                    size_t known)
{
    const vd_cpu *const cpu = steps->old_version.input->context->cpu;
    if (steps->position - steps->stepped_to >= LONGEST_COPY)
        vd_tiny_jump(steps, NULL, 0, steps->diagonal);
    const uint32_t start = steps->position;
    for (size_t at = 0; at < size; at++) {
        if (steps->carry == 0 && !steps->thumb)
            at += vd_common_prefix(cpu, base + at, target + at, size - at);
        if (at == size)
            break;
        steps->position = start + (uint32_t)at;
        if (steps->thumb && (steps->position + steps->diagonal) % 2 == 0)
            redirect_any_call(steps, target + at, known - at);
        if ((uint8_t)(steps->carry + base[at]) != target[at])
            correct(steps, base + at, target + at, known - at);
        steps->carry = vtiny_carry_out(steps->carry + base[at]);
    }
    steps->position = start + (uint32_t)size;
}

void vd_tiny_jump(vd_tiny_steps *steps, const uint8_t *literals, size_t count, uint32_t diagonal)
{
    if (steps->corrected || steps->position - steps->jumped_at >= VTINY_MAIN_LENGTH)
        steps->main_diagonal = steps->diagonal;
    const uint32_t from_main = vd_tiny_fold(diagonal - steps->main_diagonal);
    const uint32_t from_here = vd_tiny_fold(diagonal - steps->diagonal);
    const bool main_is_nearer = vd_tiny_number_size(from_main) <= vd_tiny_number_size(from_here);
    const unsigned way = from_here == 0   ? VTINY_STAY
                         : from_main == 0 ? VTINY_TO_MAIN
                         : main_is_nearer ? VTINY_FROM_MAIN
                                          : VTINY_FROM_HERE;
    put_step(steps, VTINY_JUMP);
    put_number(steps, (uint32_t)count << 2 | way);
    if (way >= VTINY_FROM_MAIN)
        put_number(steps, main_is_nearer ? from_main : from_here);
    vd_buffer_put(&steps->bytes, literals, count);
    steps->position += (uint32_t)count;
    steps->stepped_to = steps->jumped_at = steps->position;
    steps->diagonal = diagonal;
    steps->carry = 0;
    steps->corrected = false;
}
