/* Slides a window over a stream's plain bytes, and runs the stream coder along it, with other
 * threads guessing ahead where they can. */
#ifndef VD_CODEC_DEFLATE_WINDOW_H
#define VD_CODEC_DEFLATE_WINDOW_H

#include "codec/deflate/stream_coder.h"

typedef struct vd_deflate_window {
    vdiff_context *context;
    unsigned threads;
    vd_deflate_stream_coder *coder;
    vd_deflate_text text;
    uint8_t *buffer;
    size_t capacity;
    uint64_t batch_start; /* of the chunks that the threads are sharing */
    uint64_t batch_end;
    vd_deflate_guesser *guessers; /* these two are made when they are first needed */
    vd_deflate_chunk *chunks;
} vd_deflate_window;

/* Also makes the coder. The window can be closed even if this fails. */
bool vd_deflate_window_open(vd_deflate_window *window, vdiff_context *context, unsigned threads);
void vd_deflate_window_close(vd_deflate_window *window);

/* Starts a stream of `size` plain bytes. `encoder` is NULL when decoding. */
void vd_deflate_window_begin(vd_deflate_window *window, uint64_t size,
                             const vd_deflate_encoder *encoder);
/* Where the next plain bytes go, and how many can. None, if it is time to run. */
size_t vd_deflate_window_room(const vd_deflate_window *window, uint8_t **bytes);
/* Codes as far as the bytes up to text.end allow, and makes room. The coder tells whether what it
 * was coding is valid. */
vdiff_status vd_deflate_window_run(vd_deflate_window *window);

#endif
