#include "container/archive/xz.h"

#include "base/hash.h"

#define PROPERTY_CODES (9 * 5 * 5)
#define LAST_FILTER 0x0B /* RISC-V */
/* The format fixes the probe's sample and recipe. */
#define PROBE_SIZE (48 * VD_KIB)
#define PROBE_DICTIONARY 6 /* 32 KiB, so that the window slides */

uint32_t vd_xz_recipe_pack(vd_xz_recipe recipe)
{
    return (uint32_t)(recipe.search | recipe.filter << 4 | recipe.properties << 8 |
                      recipe.dictionary << 16);
}

vd_xz_recipe vd_xz_recipe_unpack(uint32_t number)
{
    return (vd_xz_recipe){.search = number & 15,
                          .filter = (number >> 4) & 15,
                          .properties = (uint8_t)(number >> 8),
                          .dictionary = (uint8_t)vd_min32(number >> 16, UINT8_MAX)};
}

uint32_t vd_xz_dictionary_size(unsigned code)
{
    return (2 + (code & 1)) << (code / 2 + 11);
}

bool vd_xz_chain_set(vd_xz_chain *chain, vd_xz_recipe recipe)
{
    static const struct {
        lzma_match_finder finder;
        uint16_t nice_length, depth;
    } searches[VD_XZ_SEARCHES] = {
        {LZMA_MF_BT4, 64, 0},    /* -6 to -9 */
        {LZMA_MF_BT4, 273, 512}, /* -e, but for: */
        {LZMA_MF_BT4, 192, 0},   /* -3e and -5e */
        {LZMA_MF_BT4, 32, 0},    /* -5 */
        {LZMA_MF_BT4, 16, 0},    /* -4 */
        {LZMA_MF_HC4, 273, 48},  /* -3 */
        {LZMA_MF_HC4, 273, 24},  /* -2 */
        {LZMA_MF_HC4, 128, 8},   /* -1 */
        {LZMA_MF_HC3, 128, 4},   /* -0 */
    };
    if (recipe.search >= VD_XZ_SEARCHES || recipe.dictionary > VD_XZ_LARGEST_DICTIONARY ||
        recipe.properties >= PROPERTY_CODES || recipe.filter > LAST_FILTER ||
        (recipe.filter != 0 && recipe.filter < LZMA_FILTER_X86))
        return false;
    const lzma_match_finder finder = searches[recipe.search].finder;
    chain->options = (lzma_options_lzma){
        .dict_size = vd_xz_dictionary_size(recipe.dictionary),
        .lc = recipe.properties % 9U,
        .lp = recipe.properties / 9U % 5,
        .pb = recipe.properties / 45U,
        .mode = finder == LZMA_MF_BT4 ? LZMA_MODE_NORMAL : LZMA_MODE_FAST,
        .mf = finder,
        .nice_len = searches[recipe.search].nice_length,
        .depth = searches[recipe.search].depth,
    };
    lzma_filter *next = chain->filters;
    if (recipe.filter != 0)
        *next++ = (lzma_filter){recipe.filter, NULL};
    next[0] = (lzma_filter){LZMA_FILTER_LZMA2, &chain->options};
    next[1] = (lzma_filter){LZMA_VLI_UNKNOWN, NULL};
    return chain->options.lc + chain->options.lp <= LZMA_LCLP_MAX;
}

uint64_t vd_xz_memory(unsigned searches, unsigned dictionary)
{
    uint64_t memory = vd_xz_dictionary_size(dictionary) + VD_MIB;
    for (uint8_t search = 0; search < VD_XZ_SEARCHES; search++) {
        const vd_xz_recipe recipe = {.search = search, .dictionary = (uint8_t)dictionary};
        vd_xz_chain chain;
        if ((searches >> search & 1) != 0 && vd_xz_chain_set(&chain, recipe))
            memory = vd_max64(memory, lzma_raw_encoder_memusage(chain.filters));
    }
    return memory;
}

vdiff_status vd_xz_encoder_begin(vd_xz_encoder *encoder, vd_xz_recipe recipe, vd_sink_fn sink,
                                 void *user)
{
    vd_xz_chain chain;
    /* Fresh tables are zeros at no cost, where used ones would be cleared for every block. */
    vd_xz_encoder_free(encoder);
    encoder->sink = sink;
    encoder->user = user;
    if (!vd_xz_chain_set(&chain, recipe))
        return VDIFF_ERROR_DAMAGED;
    const lzma_ret result = lzma_raw_encoder(&encoder->stream, chain.filters);
    if (result == LZMA_OK)
        return VDIFF_OK;
    return result == LZMA_MEM_ERROR ? VDIFF_ERROR_MEMORY : VDIFF_ERROR_DAMAGED;
}

static vdiff_status encode(vd_xz_encoder *encoder, lzma_action action)
{
    lzma_stream *const stream = &encoder->stream;
    uint8_t packed[8 * VD_KIB];
    for (lzma_ret result = LZMA_OK;
         action == LZMA_FINISH ? result != LZMA_STREAM_END : stream->avail_in > 0;) {
        stream->next_out = packed;
        stream->avail_out = sizeof packed;
        result = lzma_code(stream, action);
        stream->next_out = NULL;
        if (result != LZMA_OK && result != LZMA_STREAM_END)
            return VDIFF_ERROR_MEMORY;
        VD_TRY(encoder->sink(encoder->user, packed, sizeof packed - stream->avail_out));
    }
    return VDIFF_OK;
}

vdiff_status vd_xz_encoder_write(vd_xz_encoder *encoder, const uint8_t *bytes, size_t size)
{
    encoder->stream.next_in = bytes;
    encoder->stream.avail_in = size;
    return encode(encoder, LZMA_RUN);
}

vdiff_status vd_xz_encoder_end(vd_xz_encoder *encoder)
{
    const vdiff_status status = encode(encoder, LZMA_FINISH);
    vd_xz_encoder_free(encoder);
    return status;
}

void vd_xz_encoder_free(vd_xz_encoder *encoder)
{
    lzma_end(&encoder->stream);
    *encoder = (vd_xz_encoder){0};
}

/* Letters of a small alphabet, with copies of all lengths and distances between them. */
static void make_sample(vd_buffer *sample)
{
    uint32_t state = 1;
    while (sample->size < PROBE_SIZE) {
        state = state * 1664525 + 1013904223;
        vd_buffer_put_byte(sample, (uint8_t)('a' + (state >> 28)));
        const size_t distance = 1 + (state >> 8) % sample->size;
        size_t length = ((state >> 19) & 511) >> ((state >> 4) % 10);
        for (; length > 0 && sample->size < PROBE_SIZE; length--)
            vd_buffer_put_byte(sample, sample->bytes[sample->size - distance]);
    }
}

static vdiff_status collect(void *user, const uint8_t *bytes, size_t size)
{
    vd_buffer_put(user, bytes, size);
    return vd_buffer_status(user);
}

static vdiff_status try_searches(unsigned searches, const vd_buffer *sample, vd_xz_encoder *encoder,
                                 vd_buffer *packed)
{
    for (uint8_t search = 0; search < VD_XZ_SEARCHES; search++) {
        const vd_xz_recipe recipe = {search, 0, PROBE_DICTIONARY, VD_XZ_USUAL_PROPERTIES};
        if ((searches >> search & 1) == 0)
            continue;
        VD_TRY(vd_xz_encoder_begin(encoder, recipe, collect, packed));
        VD_TRY(vd_xz_encoder_write(encoder, sample->bytes, sample->size));
        VD_TRY(vd_xz_encoder_end(encoder));
    }
    return VDIFF_OK;
}

unsigned vd_xz_uses(vd_xz_recipe recipe, bool encodes)
{
    return (encodes ? 1U << recipe.search : 0) |
           (recipe.filter != 0 ? 1U << (VD_XZ_SEARCHES + recipe.filter - LZMA_FILTER_X86) : 0);
}

vdiff_status vd_xz_probe(unsigned uses, uint32_t *probe)
{
    for (uint8_t filter = LZMA_FILTER_X86; filter <= LAST_FILTER; filter++)
        if ((uses & vd_xz_uses((vd_xz_recipe){.filter = filter}, false)) != 0 &&
            !lzma_filter_encoder_is_supported(filter))
            return VDIFF_ERROR_UNSUPPORTED;
    vd_buffer sample = {0};
    vd_buffer packed = {0};
    vd_xz_encoder encoder = {0};
    if (!vd_buffer_reserve(&sample, PROBE_SIZE))
        return VDIFF_ERROR_MEMORY;
    make_sample(&sample);
    const vdiff_status status = try_searches(uses, &sample, &encoder, &packed);
    *probe = vd_checksum(packed.bytes, packed.size, 0);
    vd_xz_encoder_free(&encoder);
    vd_buffer_free(&sample);
    vd_buffer_free(&packed);
    return status;
}
