/* Finds the encoder of a stream, by trying the presets on a sample of its tokens. Only vdiff does
 * this, and it is free to change. */
#ifndef VD_CODEC_DEFLATE_IDENTIFY_H
#define VD_CODEC_DEFLATE_IDENTIFY_H

#include "codec/deflate/deflate.h"
#include "codec/deflate/encoder.h"

/* The plain bytes of a sample. pigz shows itself only after 128 KiB. */
#define VD_DEFLATE_SAMPLE (272 * VD_KIB)

typedef struct vd_deflate_identifier vd_deflate_identifier;

vd_deflate_identifier *vd_deflate_identifier_new(void);
void vd_deflate_identifier_free(vd_deflate_identifier *self);

/* Trials of imperfect encoders are slow, so they are rationed: this allows more of them. */
void vd_deflate_identifier_earn(vd_deflate_identifier *self, uint64_t plain_size);
/* Replaces `encoder` if another does clearly better on the sample that begins at `start`. */
vdiff_status vd_deflate_identify(vd_deflate_identifier *self, vd_deflate_range packed,
                                 vd_deflate_range plain, uint64_t start,
                                 vd_deflate_encoder *encoder);

#endif
