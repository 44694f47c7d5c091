#!/usr/bin/env bash
# Everyday use: levels, formats, odd sizes and options.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

test_success_is_silent() {
    random_bytes 1 200000 >old
    edited 2 old >new
    expect 0 vdiff old new patch
    silent
    expect 0 vpatch old patch out
    silent
    cmp out new
    at_most "$(size_of patch)" 400
    only_files old new patch out
}

test_every_level_and_format() {
    local option
    make_pair
    for option in -{1..9} --format={native,vcdiff,xdelta3,bsdiff,tiny}; do
        round_trip old new "$option" --verify
        at_most "$(size_of trip.patch)" 1000
        expect 0 vpatch --check old trip.patch
    done
    round_trip /dev/null new --format=lzfu --verify
}

test_tiny_sizes_on_either_side() {
    local from to format
    for from in 0 1 3 4 7; do
        random_bytes 1 "$from" >old
        for to in 0 1 3 4 7; do
            random_bytes $((1 + to % 2)) "$to" >new
            for format in native xdelta3; do
                vdiff -f --format="$format" old new patch
                vpatch -qf old patch out
                cmp out new
            done
        done
    done
}

test_old_as_second_half_of_new_costs_half() {
    random_bytes 1 1000000 >old
    random_bytes 2 1000000 | cat - old >new
    round_trip old new
    at_most "$(size_of trip.patch)" 1001000
}

test_threads_do_not_change_the_patch() {
    make_pair 3000000
    vdiff -T1 old new - | cmp - patch
    vdiff --threads=5 old new - | cmp - patch
    VDIFF_CPU=portable vdiff old new - | cmp - patch
    vpatch -T 1 old patch - | cmp - new
}

test_options_go_anywhere() {
    make_pair
    POSIXLY_CORRECT=1 vdiff old -9f new --verify patch
    mv old ./-old
    vpatch -q -- -old patch --out
    cmp ./--out new
}

test_check_writes_nothing() {
    make_pair
    expect 0 vpatch --check old patch
    silent
    expect 3 vpatch --check new patch
    only_files old new patch
}

test_check_of_a_patch_that_reads_its_output_back() {
    local i
    {
        # VCDIFF that adds "far", then 80 MiB of zeros, then copies the first three bytes.
        printf '\xd6\xc3\xc4\0\0' && printf '\0\x09\x03\0\x03\x01\0far\x04'
        for ((i = 0; i < 80; i++)); do
            printf '\0\x0c\xc0\x80\0\0\x01\x04\0\0\0\xc0\x80\0'
        done
        printf '\x02\x03\0\x08\x03\0\0\x02\x01\x13\x03\0'
    } >far.vcdiff
    vpatch -q /dev/null far.vcdiff out
    equal "$(tail -c 3 out)" far
    expect 0 vpatch --check --json /dev/null far.vcdiff
    equal "$(json new_size)" $((80 * 1048576 + 6))
}

test_output_limit_in_every_spelling() {
    local size
    make_pair
    random_bytes 3 1536 >new
    vdiff -f old new patch
    for size in 1536 1536B 1.5k 1.5K 1.5kb 1.5KiB 1.5kib '1.5 KB' .0015M 1g 15.9E; do
        expect 0 vpatch --check --max-output="$size" old patch
    done
    for size in 0 1535 1k 1.499K .0014m; do
        expect 5 vpatch --max-output="$size" old patch out
        said '^vpatch: patch: .*limit'
    done
    only_files old new patch
}

test_memory_limit() {
    local needed
    make_pair
    expect 0 vpatch --info --json patch
    needed=$(json apply_memory)
    expect 5 vpatch --memory=$((needed - 1)) old patch out
    said '^vpatch: patch: .*memory'
    expect 0 vpatch --memory="$needed" old patch out
    round_trip old new --memory=32M --verify
}

test_address_space_limit() {
    need_ulimit_v
    make_pair 8000000
    (ulimit -v 131072 && round_trip old new -T8)
}

run_tests "$@"
