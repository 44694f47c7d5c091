#include "codec/pack.h"
#include "support/samples.h"
#include "support/suite.h"

/* Noise comes out larger than it went in, by an amount that depends on the encoder's chunks. */
START_TEST(xz_packs_what_does_not_compress)
{
    static const size_t sizes[] = {1, 4096, 65535, 65536, 65537, VD_MIB};
    vd_buffer raw = sample_noise((uint64_t)_i, sizes[_i]);
    vd_buffer unpacked = sample_text(0, raw.size);
    vd_buffer packed = {0};
    assert_ok(vd_pack_xz(&raw, VD_MIB, &packed));
    ck_assert_uint_gt(packed.size, raw.size);
    assert_ok(vd_unpack_xz(packed.bytes, packed.size, unpacked.bytes, unpacked.size));
    ck_assert_mem_eq(unpacked.bytes, raw.bytes, raw.size);
    vd_buffer_free(&raw);
    vd_buffer_free(&unpacked);
    vd_buffer_free(&packed);
}
END_TEST

SUITE(pack)
{
    tcase_add_loop_test(tests, xz_packs_what_does_not_compress, 0, 6);
}
