#!/usr/bin/env bash
# A wrong OLD, wrong arguments and bad patches: a message, an exit code and no output.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

test_wrong_old() {
    make_pair
    cp old flipped
    flip_bit flipped 12345
    head -c 19999 old >short
    expect 3 vpatch flipped patch out
    said '^vpatch: flipped: .*contents differ'
    expect 3 vpatch short patch out
    said '^vpatch: short: .*shorter'
    expect 3 vpatch new patch out
    said '^vpatch: new: .*already the new version'
    only_files old new patch flipped short
}

test_wrong_old_sends_nothing_down_a_pipe() {
    make_pair 3000000
    flip_bit old 23999999
    expect 3 vpatch old patch -
    equal "$(size_of "$OUT")" 0
}

test_swapped_arguments() {
    make_pair
    cp patch saved
    expect 4 vpatch patch old out
    said 'old: not a patch, but patch is: the arguments look swapped; the order is OLD PATCH NEW'
    expect 4 vpatch old new patch
    said 'new: not a patch, but patch is: the arguments look swapped'
    expect 4 vpatch -f old new patch
    said 'swapped'
    expect 4 vpatch --replace patch old
    said 'swapped; the order is FILE PATCH'
    expect 4 vpatch patch . out
    said 'swapped'
    expect 1 vpatch old saved patch
    said 'patch: it already exists, and is a patch; name NEW last'
    cmp patch saved
    only_files old new patch saved
}

test_files_that_are_not_our_patches() {
    make_pair
    printf 'HDIFF13&zstd\0 and so on' >other
    expect 4 vpatch old other out
    said '^vpatch: other: .*hpatchz'
    gzip <./patch >other
    expect 4 vpatch old other out
    said 'gzip.*decompress it first'
    : >other
    expect 4 vpatch old other out
    said 'empty'
    expect 4 vpatch --info new
    said '^vpatch: new: not a patch'
    only_files old new patch other
}

test_missing_and_mismatched_inputs() {
    make_pair
    expect 1 vdiff old nothing out
    said '^vdiff: nothing: .*No such file'
    expect 1 vpatch old nothing out
    said '^vpatch: nothing: .*No such file'
    expect 1 vpatch old - out <&-
    said 'standard input'
    expect 2 vdiff old . out
    said 'two files or two directories'
    only_files old new patch
}

test_patch_cut_at_every_length() {
    local length
    make_pair 300
    for ((length = $(size_of patch) - 1; length >= 0; length--)); do
        head -c "$length" patch >short
        expect 4 vpatch old short out
        said '^vpatch: short: '
    done
    only_files old new patch short
}

test_patch_with_every_bit_flipped() {
    local damaged code
    printf 'The quick brown fox jumps over the lazy dog.' >old
    printf 'The quick brown fox leaps over the lazy dog!' >new
    vdiff old new patch
    mkdir flips
    perl -0777 -ne 'for my $bit (0 .. 8 * length() - 1) {
        vec(my $copy = $_, $bit, 1) ^= 1;
        open my $file, ">", "flips/$bit" or die;
        print $file $copy }' patch
    for damaged in flips/*; do
        code=0
        vpatch old "$damaged" out 2>"$ERR" || code=$?
        [[ $code != 5 ]] || said 'version'
        [[ $code == [45] ]] || fail "exit $code for $damaged"
    done
    only_files old new patch flips
}

test_patch_with_bytes_appended() {
    local tail
    make_pair
    printf '\0' >zero
    echo >newline
    for tail in zero newline patch; do
        cat patch "$tail" >long
        expect 4 vpatch old long out
        expect 4 vpatch old <(cat long) out
        expect 4 vpatch --info long
    done
    only_files old new patch zero newline long
}

test_system_errors_say_what_to_do() {
    make_pair
    ln -s loop loop
    expect 1 vpatch --info .
    said 'Is a directory; name a file$'
    expect 1 vpatch old . out
    said 'Is a directory; name a file$'
    expect 1 vdiff loop new out
    said 'symbolic links; check where its symlinks lead$'
    expect 1 vdiff old new "$(printf '%05000d' 0)"
    said 'too long; use a shorter name$'
    expect 1 vpatch old - out <&-
    said 'descriptor; check the redirections$'
}

test_a_diff_out_of_memory_points_at_its_budget() {
    need_ulimit_v
    random_bytes 1 8000000 >old
    random_bytes 2 8000000 >new
    ulimit -v 32768
    expect 1 vdiff -9 --memory=1G old new patch
    said 'out of memory; .*smaller --memory$'
    only_files old new
}

run_tests "$@"
