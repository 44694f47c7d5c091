#!/usr/bin/env bash
# The bsdiff format, against the real bsdiff and bspatch.
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/lib.sh"

# NEW starts with the end of OLD, so the patch seeks both ways.
make_versions() {
    random_bytes 1 "$1" >old
    { tail -c 3000 old && edited 2 old; } >new
}

test_the_public_sample_applies() {
    [[ -n ${VDIFF_TESTFILES:-} ]] || skip "VDIFF_TESTFILES is not set"
    local sample=$VDIFF_TESTFILES/binarydist/sample
    vpatch -q "$sample.old" "$sample.patch" - | cmp - "$sample.new"
}

test_a_patch_from_bsdiff_applies_with_a_warning() {
    need bsdiff
    make_versions 100000
    bsdiff old new patch
    expect 0 vpatch old patch out
    said 'cannot prove that OLD and NEW'
    cmp out new
    expect 0 vpatch -q old <(cat patch) piped
    silent
    cmp piped new
    expect 0 vpatch --info --json patch
    equal "$(json format) $(json old_verified) $(json new_verified)" "bsdiff false false"
    expect 0 vpatch --dump patch
    printed '^mend 97000 3000$'
    expect 5 vpatch --max-output=100000 old patch limited
    expect 5 vpatch --memory=10M old patch limited
}

test_a_padded_patch_applies_as_with_bspatch() {
    need bsdiff bspatch
    make_versions 20000
    bsdiff old new patch
    random_bytes 3 100000 >>./patch
    bspatch old theirs patch
    vpatch -q old patch - | cmp - theirs
}

test_bsdiff43_applies_from_a_pipe_with_a_plain_or_gzip_body() {
    need gzip
    local filter
    printf hello >old
    for filter in cat gzip; do
        {
            perl -e 'print "ENDSLEY/BSDIFF43", pack "VV", 6, 0'
            perl -e 'print pack("V6", 5, 0, 1, 0, 0, 0), "\0\0\0\0\1!"' | "$filter"
            head -c 300000 /dev/zero
        } | vpatch -qf old - out
        equal "$(<out)" 'hellp!'
    done
}

test_bspatch_applies_ours() {
    need bspatch
    local level pair
    make_versions 100000
    : >empty
    for level in 1 5 9; do
        for pair in old:new new:old old:old empty:new old:empty empty:empty; do
            round_trip "${pair%:*}" "${pair#*:}" --format=bsdiff "-$level"
            bspatch "${pair%:*}" out trip.patch
            cmp out "${pair#*:}"
        done
    done
}

test_many_blocks_are_spooled_and_do_not_depend_on_threads() {
    need bspatch
    make_versions 100000
    random_bytes 3 1000000 >>new
    vdiff --format=bsdiff --memory=32M -T1 old new patch
    bspatch old out patch
    cmp out new
    vdiff --format=bsdiff -T1 old new one
    vdiff --format=bsdiff -T4 old new four
    cmp one four
    TMPDIR=$PWD/missing expect 1 vdiff --format=bsdiff --memory=32M old new failed
    said TMPDIR
}

run_tests "$@"
