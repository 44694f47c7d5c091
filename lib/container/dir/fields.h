/* The kinds of value in a stored manifest, and the contexts that each is coded in. As with the
 * range coder, each call takes the value to encode and returns the value coded. */
#ifndef VD_CONTAINER_DIR_FIELDS_H
#define VD_CONTAINER_DIR_FIELDS_H

#include "container/dir/manifest.h"
#include "container/dir/model.h"

typedef enum vd_field {
    VD_FIELD_FOLLOWS,
    VD_FIELD_PARTING_BYTE,
    VD_FIELD_BYTE,
    VD_FIELD_TYPES,
    VD_FIELD_SAME,
    VD_FIELD_MODE_KEPT,
    VD_FIELD_MODE,
    VD_FIELD_ORIGIN,
    VD_FIELD_ALIGNED,
    VD_FIELD_SOURCE,
    VD_FIELD_SIZE,
    VD_FIELD_GROWTH,
    VD_FIELD_CHOICE,
    VD_FIELD_NUMBER,
    VD_FIELD_VALUE
} vd_field;

typedef struct vd_fields {
    vd_model model;
    /* Hashes of the name that the coming symbols belong to. */
    uint32_t name;
    uint32_t extension;
    uint32_t history[VD_MODEL_FIELDS]; /* each field's latest values, a byte each */
} vd_fields;

/* Codes a string that may start as `like` does, and leaves it in `text`. `folder` is the name of
 * the folder that it is in. False if it is longer than `longest`. */
bool vd_code_text(vd_fields *fields, const char *folder, const char *like, size_t longest,
                  char *text);

/* Codes the bytes of an extended attribute's value in place. They may resemble `like`. */
void vd_code_bytes(vd_fields *fields, const uint8_t *like, size_t like_size, uint8_t *bytes,
                   size_t size);

void vd_fields_set_name(vd_fields *fields, const char *name);
/* `given` is anything else that the value depends on. */
uint32_t vd_code_symbol(vd_fields *fields, vd_field field, uint32_t given, unsigned width,
                        uint32_t value);
/* A number below 2^63. */
uint64_t vd_code_number(vd_fields *fields, vd_field field, uint32_t given, uint64_t value);

#endif
