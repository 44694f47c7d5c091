#!/usr/bin/env bash
# VCDIFF: the public cases, and the real xdelta3.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

need_testfiles() {
    [[ -n ${VDIFF_TESTFILES:-} ]] || skip "VDIFF_TESTFILES is not set"
}

# Creates old and new, which differ all over and whose statistics change along the way.
make_busy_pair() {
    perl -e '
        srand 1;
        open OLD, ">old" and open NEW, ">new" or die;
        for my $chapter (0 .. 39) {
            my @words = map { pack "C*", map { $chapter % 8 * 32 + rand rand 32 } 0 .. rand 9 } 1 .. 900;
            for (1 .. 1500) {
                my ($word, $dice) = ($words[rand @words], rand);
                print OLD $word;
                print NEW $dice < 0.85 ? $word : $dice < 0.99 ? scalar reverse $word : "\0" x rand 50;
            }
        }'
}

test_valid_public_cases() {
    need_testfiles
    local patch count=0
    while read -r patch; do
        vpatch -q "${patch%/*}/source" "$patch" - | cmp - "${patch%/*}/target"
        expect 0 vpatch --info --json "$patch"
        equal "$(json new_size)" "$(size_of "${patch%/*}/target")"
        count=$((count + 1))
    done < <(find "$VDIFF_TESTFILES/vcdiff-tests/targeted-positive" -name delta.vcdiff)
    equal $count 27
}

test_invalid_public_cases() {
    need_testfiles
    local case code count=0
    for case in "$VDIFF_TESTFILES"/vcdiff-tests/targeted-negative/*/; do
        [[ $case == */invalid_version/ ]] && code=5 || code=4
        expect $code vpatch "$case/source" "$case/delta.vcdiff" new
        count=$((count + 1))
    done
    equal $count 33
    [[ ! -e new ]]
}

test_public_dialects() {
    need_testfiles
    local patch folder=$VDIFF_TESTFILES/vcdiff
    for patch in "$folder"/{*.openvcdiff,sample*.xdelta,a-to-b*.xdelta}; do
        vpatch -q "$folder/a.test" "$patch" - | cmp - "$folder/b.test"
    done
    vpatch -q /dev/null "$folder/win_indicator_zero.xdelta" - | cmp - "$folder/win_indicator_zero.test"
}

test_patches_from_xdelta3() {
    need xdelta3
    make_busy_pair
    local compressor window
    for compressor in none lzma djw djw9; do
        for window in 16384 8388608; do
            xdelta3 -ef -S $compressor -W $window -s old new patch
            vpatch -q old patch - | cmp - new
            vpatch -q -T1 old - - < <(cat patch) | cmp - new
        done
    done
    xdelta3 -ef -S none -A -n -W 16384 -s old new patch
    vpatch -q old patch - | cmp - new
    xdelta3 -ef -W 16384 new patch
    vpatch -q /dev/null patch - | cmp - new
    xdelta3 -ef -s old /dev/null patch
    vpatch -q old patch - | cmp - /dev/null
}

# both_apply OLD NEW [VDIFF_OPTION...]
both_apply() {
    round_trip "$@"
    xdelta3 -dc -D -s "$1" trip.patch | cmp - "$2"
}

test_patches_for_xdelta3() {
    need xdelta3
    make_busy_pair
    local format level
    for format in vcdiff xdelta3; do
        for level in -1 -5 -9; do
            both_apply old new --format=$format $level
        done
        mv trip.patch "$format"
        both_apply /dev/null new --format=$format
        both_apply old /dev/null --format=$format
        both_apply old old --format=$format
        at_most "$(size_of trip.patch)" 32
    done
    equal "$(head -c 6 vcdiff | od -An -tx1)" ' d6 c3 c4 00 00 01'
    equal "$(head -c 7 xdelta3 | od -An -tx1)" ' d6 c3 c4 00 01 02 05'
    at_most "$(size_of vcdiff)" "$(xdelta3 -ec -9 -B 524288 -S none -A -n -s old new | wc -c)"
    at_most "$(size_of xdelta3)" "$(xdelta3 -ec -9 -B 524288 -S lzma -A -s old new | wc -c)"
}

# The windows are of 1 MiB. Their sections are compressed only from the second on, and not in all.
test_many_windows_for_xdelta3() {
    need xdelta3
    make_busy_pair
    random_bytes 1 2200000 >filler
    cat filler old >many.old
    cat <(head -c 1100000 filler) new filler <(head -c 1500000 /dev/zero) new new >many.new
    local format
    for format in vcdiff xdelta3; do
        both_apply many.old many.new --format=$format --memory=32M
        equal "$(xdelta3 printhdrs trip.patch | grep -c 'window number')" 6
        vdiff -T1 --format=$format --memory=32M many.old many.new - | cmp - trip.patch
    done
}

test_what_xdelta3_patches_prove() {
    need xdelta3
    make_busy_pair
    xdelta3 -e -W 16384 -s old new patch
    expect 0 vpatch --info --json patch
    equal "$(json format) $(json old_size) $(json new_size)" "xdelta3 null $(size_of new)"
    expect 0 vpatch --dump patch
    equal "$(awk '!/^#/ { sum += $NF } END { print sum }' "$OUT")" "$(size_of new)"
    expect 0 vpatch --check old patch
    said '^vpatch: patch: .*cannot prove that OLD and NEW'
    expect 3 vpatch new patch out
    said '^vpatch: new: (probably not the file|too short)'
    expect 4 vpatch old <(head -c -1 patch) out
    expect 5 vpatch --max-output=100k old patch out
    only_files old new patch
}

test_features_that_are_refused() {
    need xdelta3 gzip
    make_busy_pair
    gzip -k old new
    xdelta3 -eq -s old.gz new.gz patch
    expect 5 vpatch old.gz patch out
    said 'external decompressor \(gzip\).*xdelta3 -D'
    xdelta3 -ef -D -s old.gz new.gz patch
    vpatch -q old.gz patch - | cmp - new.gz
    xdelta3 -ef -S fgk -s old new patch || skip "this xdelta3 has no FGK"
    expect 5 vpatch old patch out
    said 'FGK.*-S lzma'
}

test_a_huge_window_is_refused_under_ulimit() {
    need_ulimit_v
    # A run of 255 MiB.
    printf '\xD6\xC3\xC4\0\0\0\x0E\xFF\xC0\x80\0\0\1\5\0x\0\xFF\xC0\x80\0' >./patch
    ulimit -v 262144
    expect 5 vpatch /dev/null patch out
    said 'memory'
}

run_tests "$@"
