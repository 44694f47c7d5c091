#!/usr/bin/env bash
# The trees that veritysetup writes add next to nothing to a patch.
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/lib.sh"

# with_tree OPTION...: appends a tree to each version, with a fresh salt unless one is given.
with_tree() {
    local version
    PATH=$PATH:/usr/sbin:/sbin
    need veritysetup
    random_bytes 1 2097152 >old
    cp old new
    for at in {1..60}; do flip_bit new $((at * 33000)); done
    vdiff -q old new plain
    for version in old new; do
        veritysetup format --hash-offset=2097152 "$@" $version $version >/dev/null
    done
    round_trip old new
    vdiff -qf old new patch
    at_most "$(size_of patch)" $(($(size_of plain) + 300))
    vpatch -q old patch - | cmp - new
    expect 0 vpatch --dump patch
    printed '^hash 0 '
}

test_the_default_tree() {
    with_tree
}

test_the_first_format_with_small_blocks() {
    with_tree --format=0 --data-block-size=1024 --hash-block-size=512
}

test_no_superblock_and_no_salt() {
    with_tree --no-superblock --salt=-
}

run_tests "$@"
