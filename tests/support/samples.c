#include "support/samples.h"

uint64_t random_next(uint64_t *state)
{
    uint64_t mixed = *state += UINT64_C(0x9E3779B97F4A7C15);
    mixed = (mixed ^ (mixed >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    mixed = (mixed ^ (mixed >> 27)) * UINT64_C(0x94D049BB133111EB);
    return mixed ^ (mixed >> 31);
}

size_t random_below(uint64_t *state, size_t bound)
{
    return bound == 0 ? 0 : (size_t)(random_next(state) % bound);
}

static void put_noise(vd_buffer *buffer, uint64_t *state, size_t size)
{
    for (size_t i = 0; i < size; i++)
        vd_buffer_put_byte(buffer, (uint8_t)random_next(state));
}

vd_buffer sample_noise(uint64_t seed, size_t size)
{
    vd_buffer noise = {0};
    vd_buffer_reserve(&noise, size + 1);
    put_noise(&noise, &seed, size);
    return noise;
}

vd_buffer sample_text(uint64_t seed, size_t size)
{
    vd_buffer text = {0};
    vd_buffer_reserve(&text, size + 1);
    while (text.size < size) {
        uint64_t word = random_below(&seed, 1 + random_below(&seed, 500));
        for (size_t letters = 2 + random_below(&word, 8); letters > 0; letters--)
            vd_buffer_put_byte(&text, (uint8_t)('a' + random_below(&word, 26)));
        vd_buffer_put_byte(&text, random_below(&seed, 9) == 0 ? '\n' : ' ');
    }
    text.size = size;
    return text;
}

vd_buffer sample_edit(uint64_t seed, const vd_buffer *original, size_t edits)
{
    vd_buffer edited = {0};
    size_t next = 0;
    vd_buffer_reserve(&edited, original->size + 1);
    for (; edits > 0; edits--) {
        const size_t kept = random_below(&seed, 2 * (original->size - next) / (edits + 1));
        vd_buffer_put(&edited, original->bytes + next, kept);
        next += kept;
        const size_t length = 1 + random_below(&seed, 40);
        const size_t from = random_below(&seed, original->size);
        switch (random_below(&seed, 4)) {
        case 0:
            put_noise(&edited, &seed, length);
            break;
        case 1:
            next += vd_min_size(length, original->size - next);
            break;
        case 2:
            vd_buffer_put(&edited, original->bytes + from,
                          vd_min_size(5 * length, original->size - from));
            break;
        default:
            put_noise(&edited, &seed, 1);
            next += vd_min_size(1, original->size - next);
        }
    }
    vd_buffer_put(&edited, original->bytes + next, original->size - next);
    return edited;
}
