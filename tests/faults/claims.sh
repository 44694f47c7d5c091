#!/usr/bin/env bash
# Small patches that claim huge outputs, windows or blocks, in 256 MiB of address space.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

# refused CODE [VPATCH_OPTION...]: the CPU limit ends a run that believes the claim.
refused() {
    need_ulimit_v
    at_most "$(size_of patch)" 500
    expect "$1" bash -c 'ulimit -v 262144 -t 2 && exec vpatch "$@" /dev/null patch out' - "${@:2}"
    only_files patch
}

# native_header NEW_SIZE HISTORY_BITS BLOCK_BITS MODEL_BITS: for an empty OLD.
native_header() {
    local empty check
    need xxhsum
    empty=$(xxhsum -H2 </dev/null | grep -Eo '[0-9a-f]{32}')
    perl -e '
        my ($hash, $size, $history, $block, $model) = @ARGV;
        my $zigzag = reverse pack "w", 2 * $size;
        vec($zigzag, $_, 8) ^= 0x80 for 0, length($zigzag) - 1;
        print pack "a4 C C/a", "\x89VDF", 1,
            pack "x2 a* H32 x16 v", $zigzag, $hash, $history | $block << 5 | $model << 10' \
        "$empty" "$@" >./patch
    check=$(xxhsum -H3 patch | grep -Eo '[0-9a-f]{16}')
    perl -e 'print pack "V", hex substr shift, 8' "$check" >>./patch
}

test_native_output() {
    native_header $((2 ** 60)) 20 20 0
    refused 4
    said 'cut short'
    refused 5 --max-output=1G
}

test_native_history_block_and_model() {
    local bits
    for bits in '31 20 0' '20 31 0' '20 20 31'; do
        # shellcheck disable=SC2086
        native_header $((2 ** 40)) $bits
        refused 5
        said memory
    done
}

test_a_look_needs_less_memory_than_applying() {
    need_ulimit_v
    random_bytes 1 300000 >piece
    for _ in {1..60}; do cat piece; done >new
    vdiff -q -8 new new patch
    ulimit -v 24576
    expect 5 vpatch new patch out
    said memory
    expect 0 vpatch --info patch
    printed 'apply memory'
}

# vcdiff_runs WINDOWS SIZE: each window is one run.
vcdiff_runs() {
    perl -e '
        my ($windows, $size) = @ARGV;
        my $window = pack "w x C C x a x w", $size, 1, 1 + length pack("w", $size), "x", $size;
        print "\xD6\xC3\xC4\0\0", pack("x w/a", $window) x $windows' "$@" >./patch
}

test_vcdiff_window() {
    vcdiff_runs 1 $((2 ** 31 - 1))
    refused 5
}

test_vcdiff_output() {
    vcdiff_runs 30 $((2 ** 24))
    refused 5 --max-output=20M
}

test_vcdiff_section() {
    local djw=1
    perl -e 'print pack "a3 x C C x w/a", "\xD6\xC3\xC4", 1, shift,
        pack "w C C x2 w", 2**20, 1, 5, 2**31 - 1' $djw >./patch
    refused 5
}

test_bsdiff_output() {
    need bzip2
    {
        perl -e 'print pack "a16 V2", "ENDSLEY/BSDIFF43", 0, 200'
        { perl -e 'print pack "x8 V2 x8", 0, 200' && head -c 2000000 /dev/zero; } | bzip2
    } >./patch
    refused 4
    refused 5 --max-output=1G
}

test_lzfu_output() {
    perl -e 'print pack "V2 a4 x4", 2**32 - 1, 2**32 - 1, "LZFu"' >./patch
    refused 4
    refused 5 --max-output=1G
}

run_tests "$@"
