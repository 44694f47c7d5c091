#!/usr/bin/env bash
# --sha256, which proves the result in any format.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

option_for() {
    echo "--sha256=$(sha256sum <"$1" | cut -c1-64)"
}

test_only_the_right_result_is_published() {
    local format
    make_pair 600000
    truncate -s +1M new
    for format in native vcdiff xdelta3 bsdiff tiny; do
        vdiff -f --format="$format" old new patch
        expect 4 vpatch "$(option_for old)" old patch out
        said '^vpatch: patch: .*SHA-256'
        only_files old new patch
        expect 4 vpatch --check "$(option_for old)" old patch
        expect 0 vpatch "$(option_for new)" old - out <./patch
        silent
        cmp out new
        rm out
    done
    expect 0 vpatch --check --json "$(option_for new | sed 's/=.*/\U&/')" old patch
    equal "$(json new_verified)" true
}

test_it_is_the_end_of_a_chain_that_counts() {
    make_pair
    edited 3 new >newer
    vdiff --format=bsdiff new newer second
    expect 4 vpatch "$(option_for new)" old patch second out
    vpatch "$(option_for newer)" old patch second out
    cmp out newer
}

test_a_file_that_has_it_is_already_new() {
    make_pair
    vdiff -f --format=bsdiff old new patch
    vpatch --replace "$(option_for new)" old patch
    expect 0 vpatch --replace "$(option_for new)" old patch
    said 'already the new version'
    cmp old new
}

test_the_file_is_hashed_only_if_the_patch_does_not_apply() {
    local option reads=()
    need_strace
    make_pair 600000
    for option in -q "$(option_for new)"; do
        cp old file
        strace -fqqo calls -P "$(realpath file)" -e trace=read,pread64 \
            vpatch -T1 --replace "$option" file patch
        reads+=("$(grep -c read calls)")
    done
    equal "${reads[1]}" "${reads[0]}"
    expect 0 vpatch --replace "$(option_for new)" file patch
    said 'already the new version'
    edited 3 new >newer
    expect 0 vpatch --replace "$(option_for newer)" newer patch
    said 'already the new version'
    expect 3 vpatch --replace "$(option_for new)" newer patch
    only_files old new patch file calls newer
}

test_a_file_that_lacks_it_is_not_already_new() {
    make_pair
    edited 3 new >newer
    vdiff new newer second
    expect 4 vpatch --replace "$(option_for old)" new patch
    expect 4 vpatch --replace "$(option_for old)" newer patch second
}

test_a_download_cut_between_windows_is_caught() {
    local size
    need xdelta3
    seq 1000 >old
    random_bytes 1 50000 >new
    xdelta3 -e -A -S none -W 16384 -s old new patch
    for ((size = 16384; ; size++)); do
        at_most "$size" 16500
        ! head -c "$size" patch | vpatch -q --check old - 2>/dev/null || break
    done
    head -c "$size" patch >part
    expect 4 vpatch --replace "$(option_for new)" old part
    seq 1000 | cmp - old
}

test_misuse() {
    make_pair
    expect 2 vpatch --sha256=abc old patch out
    said 'not 64 hexadecimal digits'
    expect 2 vpatch --info "$(option_for new)" patch
    mkdir a b
    vdiff a b tree
    expect 2 vpatch "$(option_for new)" a tree out
}

run_tests "$@"
