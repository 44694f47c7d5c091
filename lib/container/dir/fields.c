#include "container/dir/fields.h"

static uint32_t hash_text(const char *text)
{
    uint32_t hash = 0;
    for (; *text != '\0'; text++)
        hash = vd_model_hash(hash, (uint8_t)*text);
    return hash;
}

static const char *extension_of(const char *name)
{
    const char *const dot = strrchr(name, '.');
    return dot != NULL ? dot : "";
}

/* What is known of a string so far. */
typedef struct string_context {
    uint32_t recent; /* its last four bytes */
    uint32_t whole;
    uint32_t word; /* the letters since the last capital or other byte, without their case */
    uint32_t like;
    uint32_t like_extension;
} string_context;

static void push_byte(string_context *so_far, uint8_t byte)
{
    const bool capital = byte >= 'A' && byte <= 'Z';
    const bool small = byte >= 'a' && byte <= 'z';
    so_far->recent = so_far->recent << 8 | byte;
    so_far->whole = vd_model_hash(so_far->whole, byte);
    so_far->word = capital || small ? vd_model_hash(small ? so_far->word : 0, byte | 0x20U) : 0;
}

static uint32_t code_next(vd_fields *fields, vd_field field, const string_context *so_far,
                          uint32_t expected, uint32_t value)
{
    const uint32_t contexts[VD_MODEL_CONTEXTS] = {
        expected,
        so_far->recent & 0xFF,
        so_far->recent & 0xFFFF,
        so_far->recent & 0xFFFFFF,
        so_far->word,
        so_far->whole,
        vd_model_hash(so_far->whole, so_far->like),
        vd_model_hash(so_far->like_extension, so_far->recent),
    };
    return vd_model_code(&fields->model, field, contexts, VD_MODEL_CONTEXTS,
                         field == VD_FIELD_FOLLOWS ? 1 : 8, value);
}

bool vd_code_text(vd_fields *fields, const char *folder, const char *like, size_t longest,
                  char *text)
{
    string_context so_far = {.like = hash_text(like[0] != '\0' ? like : folder),
                             .like_extension = hash_text(extension_of(like))};
    bool following = like[0] != '\0';
    for (size_t at = 0; at <= longest; at++) {
        uint8_t byte = (uint8_t)text[at];
        const uint8_t expected = following ? (uint8_t)like[at] : 0;
        if (!following) {
            byte = (uint8_t)code_next(fields, VD_FIELD_BYTE, &so_far, 0, byte);
        } else if (code_next(fields, VD_FIELD_FOLLOWS, &so_far, expected, byte == expected)) {
            byte = expected;
        } else {
            byte = (uint8_t)code_next(fields, VD_FIELD_PARTING_BYTE, &so_far, expected, byte);
            following = false;
        }
        text[at] = (char)byte;
        if (byte == 0)
            return true;
        push_byte(&so_far, byte);
    }
    return false;
}

void vd_code_bytes(vd_fields *fields, const uint8_t *like, size_t like_size, uint8_t *bytes,
                   size_t size)
{
    string_context so_far = {0};
    for (size_t at = 0; at < size; at++) {
        const uint32_t expected = at < like_size ? 256U + like[at] : 0;
        bytes[at] = (uint8_t)code_next(fields, VD_FIELD_VALUE, &so_far, expected, bytes[at]);
        push_byte(&so_far, bytes[at]);
    }
}

void vd_fields_set_name(vd_fields *fields, const char *name)
{
    fields->name = hash_text(name);
    fields->extension = hash_text(extension_of(name));
}

uint32_t vd_code_symbol(vd_fields *fields, vd_field field, uint32_t given, unsigned width,
                        uint32_t value)
{
    uint32_t *const history = &fields->history[field];
    const uint32_t base = vd_model_hash(0, given);
    const uint32_t contexts[] = {
        base,
        vd_model_hash(base, *history & 0xFF),
        vd_model_hash(base, *history),
        vd_model_hash(base, fields->extension),
        vd_model_hash(base, fields->name),
    };
    value = vd_model_code(&fields->model, field, contexts, VD_COUNT(contexts), width, value);
    *history = *history << 8 | (value & 0xFF);
    return value;
}

uint64_t vd_code_number(vd_fields *fields, vd_field field, uint32_t given, uint64_t value)
{
    const unsigned width = vd_code_symbol(fields, field, given, 6, vd_bit_width(value));
    if (width == 0)
        return 0;
    return UINT64_C(1) << (width - 1) | vd_range_raw(&fields->model.coder, width - 1, value);
}
