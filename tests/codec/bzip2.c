#include "codec/bzip2.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

/* Runs of the lengths at which bzip2's counting changes, among short ones. */
static vd_buffer sample_runs(uint64_t seed, size_t size)
{
    static const size_t lengths[] = {1, 1, 1, 1, 2, 3, 4, 4, 4, 5, 254, 255, 256, 259, 511};
    vd_buffer runs = {0};
    while (runs.size < size) {
        const uint8_t byte = (uint8_t)random_below(&seed, 7);
        const size_t kinds = 1 + random_below(&seed, VD_COUNT(lengths));
        for (size_t left = lengths[random_below(&seed, kinds)]; left > 0; left--)
            vd_buffer_put_byte(&runs, byte);
    }
    return runs;
}

static size_t compress_in_blocks(const vd_buffer *raw, uint64_t seed, vd_buffer *stream)
{
    vd_bzip2_splicer splicer;
    size_t blocks = 0;
    size_t done = 0;
    vd_bzip2_splice_start(&splicer, 1, stream);
    do {
        vd_bzip2_block block = {0};
        for (size_t added = 1; added > 0 && done < raw->size; done += added)
            added = vd_bzip2_block_add(&block, 1, raw->bytes + done,
                                       vd_min_size(raw->size - done, 1 + random_below(&seed, 999)));
        assert_ok(vd_bzip2_block_compress(&block, 1));
        vd_bzip2_splice(&splicer, &block, stream);
        vd_bzip2_block_free(&block);
        blocks++;
    } while (done < raw->size);
    vd_bzip2_splice_end(&splicer, stream);
    return blocks;
}

START_TEST(libbz2_reads_spliced_blocks_as_one_stream)
{
    static const size_t least_blocks[] = {1, 1, 4, 3};
    vd_buffer raw =
        _i == 3 ? sample_runs(3, 2500000) : sample_noise(1, _i == 2 ? 300000 : (size_t)_i);
    vd_buffer stream = {0};
    vd_buffer decoded = sample_noise(2, raw.size);
    unsigned size = (unsigned)raw.size + 1;
    ck_assert_uint_ge(compress_in_blocks(&raw, (uint64_t)_i, &stream), least_blocks[_i]);
    ck_assert_int_eq(BZ2_bzBuffToBuffDecompress((char *)decoded.bytes, &size, (char *)stream.bytes,
                                                (unsigned)stream.size, 0, 0),
                     BZ_OK);
    decoded.size = size;
    trial_assert_equal(&decoded, &raw);
    vd_buffer_free(&raw);
    vd_buffer_free(&stream);
    vd_buffer_free(&decoded);
}
END_TEST

SUITE(bzip2)
{
    tcase_add_loop_test(tests, libbz2_reads_spliced_blocks_as_one_stream, 0, 4);
}
