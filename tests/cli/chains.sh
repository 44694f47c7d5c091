#!/usr/bin/env bash
# Several patches in one run.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

# make_versions [VDIFF_OPTION...]: v0 to v4, and p1 to p4 that lead to them.
make_versions() {
    local i
    random_bytes 1 20000 >v0
    for i in 1 2 3 4; do
        edited "$i" "v$((i - 1))" >"v$i"
        vdiff -f "$@" "v$((i - 1))" "v$i" "p$i"
    done
}

test_chain_applies_in_order() {
    make_versions
    expect 0 vpatch v0 p1 p2 p3 p4 out
    silent
    cmp out v4
    vpatch <(cat v0) p1 - <(cat p3) - < <(cat p2) | cmp - v3
    expect 0 vpatch --check --json v1 p2 p3
    equal "$(json old_size) $(json new_size)" "$(size_of v1) $(size_of v3)"
    equal "$(json patch_size) $(json patches_applied)" "$(cat p2 p3 | wc -c) 2"
    only_files v{0..4} p{1..4} out
}

test_chain_of_mixed_formats() {
    make_versions --format=native
    vdiff -f --format=bsdiff v1 v2 p2
    vdiff -f --format=xdelta3 v2 v3 p3
    expect 0 vpatch v0 p1 p2 p3 p4 out
    silent
    cmp out v4
    expect 0 vpatch --check v0 p1 p2
    said '^vpatch: p2: .*cannot prove that NEW is the right file'
    expect 3 vpatch --check v0 p1 p2 p4
}

test_broken_chain_is_named_before_any_work() {
    make_versions
    # Were p1 applied first, the complaint would be about OLD.
    expect 3 vpatch /dev/null p1 p2 p4 out
    said '^vpatch: p4: it is not for the version that p2 makes; a patch is missing'
    expect 3 vpatch v0 p1 p3 p2 out
    said '^vpatch: p2: it is out of order; it belongs between p1 and p3'
    expect 3 vpatch v0 p2 p1 p3 out
    said '^vpatch: p1: it is out of order; it belongs before p2'
    expect 3 vpatch v0 p3 p1 p2 out
    said '^vpatch: p2: it is out of order; it belongs before p3'
    expect 3 vpatch v0 p1 p2 p2 out
    said '^vpatch: p2: it starts from the same version as p2'
    expect 3 vpatch v0 p2 p3 out
    said '^vpatch: v0: '
    expect 4 vpatch v0 p1 v2 out
    said '^vpatch: v2: not a patch'
    only_files v{0..4} p{1..4}
}

test_damaged_link_changes_nothing() {
    make_versions
    cp v0 file
    flip_bit p3 $((8 * $(size_of p3) - 1))
    expect 4 vpatch --replace file p1 p2 p3 p4
    said '^vpatch: p3: '
    cmp file v0
    only_files v{0..4} p{1..4} file
}

test_replace_skips_what_the_file_has_had() {
    local format had
    for format in native tiny; do
        make_versions --format="$format"
        for had in 0 1 2 3 4; do
            cp "v$had" file
            expect 0 vpatch --replace --json file p1 p2 p3 p4
            cmp file v4
            equal "$(json patches_skipped) $(json patches_applied)" "$had $((4 - had))"
        done
        said 'already the new version'
        echo stranger >file
        expect 3 vpatch --replace file p1 p2 p3 p4
        said '^vpatch: file: '
        equal "$(<file)" stranger
    done
}

test_replace_takes_the_shortest_way_past_a_rollback() {
    make_versions
    vdiff v1 v0 back
    vdiff v0 v2 fixed
    cp v0 file
    expect 0 vpatch --replace --json file p1 back fixed
    equal "$(json patches_applied)" 1
    cmp file v2
}

test_two_versions_at_most_are_on_disk() {
    local i
    random_bytes 1 400000 >v0
    for i in 1 2 3 4 5; do
        edited "$i" "v$((i - 1))" >"v$i"
        vdiff "v$((i - 1))" "v$i" "p$i"
    done
    mkdir small
    unshare -rm mount -t tmpfs tmpfs small 2>/dev/null || skip "cannot mount a private tmpfs"
    unshare -rm bash -c 'mount -t tmpfs -o size=900k tmpfs small &&
        TMPDIR=missing vpatch v0 p1 p2 p3 p4 p5 small/out && cmp small/out v5'
}

test_later_version_is_told_where_to_start() {
    local format had
    for format in native tiny; do
        make_versions --format="$format"
        for had in 1 2; do
            expect 3 vpatch <(cat "v$had") p1 p2 p3 out
            said "it has already had $had of the patches; start with p$((had + 1))"
        done
        expect 3 vpatch --check v3 p1 p2 p3
        said '^vpatch: v3: this is already the new version'
        expect 3 vpatch --check v4 p1 p2 p3
        said '^vpatch: v4: not the file'
    done
}

run_tests "$@"
