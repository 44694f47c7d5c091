/* Taking deflate streams apart and putting them together, in memory. */
#ifndef TESTS_CODEC_DEFLATE_TRIPS_H
#define TESTS_CODEC_DEFLATE_TRIPS_H

#include "codec/deflate/deflate.h"

typedef struct stream {
    vd_buffer packed;
    vd_buffer plain;
} stream;

void stream_free(stream *sample);
/* Asserts that zlib takes the stream, and fills in the plain bytes. */
void stream_inflate(stream *sample);
/* Takes over `plain`. */
stream stream_by_zlib(vd_buffer plain, int level, int window_bits, int memory_level, int strategy);
/* Any valid stream: random blocks, tokens, codes, spellings and padding. */
stream stream_at_random(uint64_t seed, size_t blocks, size_t most_tokens);

/* A sink that appends to a vd_buffer. */
vdiff_status append_to_buffer(void *buffer, const uint8_t *bytes, size_t size);

/* Returns the corrections of a row. `added` may be NULL to assert that every stream was. */
vd_buffer trip_predict(const stream *row, size_t count, unsigned threads, uint64_t budget,
                       bool *added);
/* Appends the rebuilt streams to `packed`, up to a limit. Plain bytes go in random pieces. */
vdiff_status trip_rebuild(const stream *row, size_t count, unsigned threads,
                          const vd_buffer *corrections, vd_buffer *packed);
/* Does both, asserts the result, and returns the size of the corrections. */
size_t trip_predicted(const stream *row, size_t count, unsigned threads);

bool trip_puff(const vd_buffer *packed, vd_buffer *puffed);
vdiff_status trip_unpuff(const vd_buffer *puffed, vd_buffer *packed);

#endif
