#!/usr/bin/env bash
# The tiny and lzfu formats, and the firmware patcher as doc/tiny.md embeds it.
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/lib.sh"

make_tiny_pair() {
    random_bytes 1 40000 >old
    edited 2 old >new
    vdiff --format=tiny old new patch
}

test_a_tiny_patch_is_small_and_verifies_both_files() {
    make_tiny_pair
    at_most "$(size_of patch)" 150
    expect 0 vpatch old - out <./patch
    silent
    cmp out new
    expect 0 vpatch --info --json patch
    equal "$(json format) $(json old_size) $(json old_verified) $(json new_verified)" \
        "tiny 40000 true true"
    expect 0 vpatch --dump patch
    printed '^insert [0-9]+$'
    equal "$(awk '!/^#/ { sum += $NF } END { print sum }' "$OUT")" "$(size_of new)"
    expect 5 vpatch --max-output=1000 old patch limited
}

test_a_wrong_old_is_told_from_damage() {
    make_tiny_pair
    expect 3 vpatch new patch out
    said 'already the new version'
    expect 0 vpatch --replace new patch
    expect 3 vpatch <(head -c 39999 old) patch out
    said shorter
    expect 3 vpatch <(cat old old) patch out
    said longer
    expect 4 vpatch old <(head -c 40 patch) out
    said 'cut short'
    flip_bit old 77777
    expect 3 vpatch old patch out
    said 'contents differ'
    only_files old new patch
}

test_files_too_large_for_the_formats_are_refused() {
    truncate -s 4G huge || skip "cannot make a sparse file"
    expect 5 vdiff --format=tiny huge /dev/null patch
    said 'huge: .*under 4 GiB'
    expect 5 vdiff --format=lzfu /dev/null huge patch
    said 'huge: .*at most'
}

test_lzfu_needs_an_empty_old() {
    seq 5000 >text
    round_trip /dev/null text --format=lzfu
    expect 0 vpatch --check /dev/null trip.patch
    silent
    expect 3 vpatch text trip.patch out
    expect 2 vdiff --format=lzfu text text patch
    said 'give an empty one'
}

test_an_lzfu_stream_larger_than_the_memory_for_it_is_spooled() {
    random_bytes 1 2500000 >noise
    round_trip /dev/null noise --format=lzfu --memory=32M
    TMPDIR=$PWD/missing expect 1 vdiff --format=lzfu --memory=32M /dev/null noise patch
    said TMPDIR
}

test_the_documented_example_updates_a_board() {
    need cc
    awk '/^```/ { inside = $0 == "```c" && ++count == 1; next } inside' "$SOURCE/doc/tiny.md" >update.c
    cp "$SOURCE"/lib/tiny/vtiny.[ch] "$SOURCE"/tests/tiny/board.[ch] .
    cc -std=c99 -pedantic -Wall -Wextra -Werror -o board board.c update.c vtiny.c
    make_tiny_pair
    ./board old <./patch | cmp - new
    expect 3 ./board new <./patch
    silent
    random_bytes 3 70000 >large
    vdiff --format=tiny old large large.patch
    expect 1 ./board old <large.patch
    silent
}

test_a_patch_for_one_slot_applies_like_any_other() {
    make_tiny_pair
    round_trip old new --format=tiny --in-place=1M --sector-size=1K
    at_most "$(size_of trip.patch)" $(($(size_of patch) + 26))
    expect 0 vpatch --info --json trip.patch
    equal "$(json format) $(json needs_version) $(json new_size)" "tiny 1.1 $(size_of new)"
    at_most "$(json in_place_spare)" 4096
    expect 0 vpatch --dump trip.patch
    equal "$(awk '!/^#/ { sum += $NF } END { print sum }' "$OUT")" "$(size_of new)"
    expect 3 vpatch new trip.patch out
    expect 4 vpatch old <(head -c 20 trip.patch) out
    flip_bit trip.patch 85
    expect 4 vpatch old trip.patch out
}

test_a_slot_that_cannot_work_is_refused() {
    make_tiny_pair
    expect 2 vdiff --format=tiny --in-place=8K old new refused
    said 'three spare sectors.*12288'
    expect 2 vdiff --format=tiny --in-place --sector-size=3000 old new refused
    said 'power of two'
    expect 2 vdiff --format=tiny --in-place --sector-size=256 old new refused
    expect 2 vdiff --format=tiny --in-place --compat=1.0 old new refused
    truncate -s 513M huge || skip "cannot make a sparse file"
    expect 5 vdiff --format=tiny --in-place huge new refused
    said 'huge: .*512 MiB'
    only_files old new patch huge
}

test_too_little_spare_for_moved_code_is_pointed_out() {
    random_bytes 1 40000 >old
    { tail -c 20000 old && head -c 20000 old; } >new
    expect 0 vdiff --format=tiny --in-place=12K old new patch
    said 'more spare sectors'
    vpatch old patch - | cmp - new
    expect 0 vdiff -f --format=tiny --in-place=32K old new patch
    silent
    at_most "$(size_of patch)" 100
}

test_a_cortex_m0_updates_its_flash_through_many_resets() {
    need arm-none-eabi-gcc qemu-system-arm timeout
    perl "$SOURCE/tests/compat/pairs/slot.pl"
    vdiff --format=tiny --in-place=16K slot.old slot.new patch
    expect 0 "$SOURCE/tests/tiny/firmware-run" slot.old patch 60
    cmp -n "$(size_of slot.new)" slot slot.new
    at_most 5 "$(<"$OUT")"
    flip_bit slot.old 999
    expect 2 "$SOURCE/tests/tiny/firmware-run" slot.old patch 60
    cmp -n "$(size_of slot.old)" slot slot.old
}

test_the_patcher_fits_a_cortex_m0() {
    need arm-none-eabi-gcc
    expect 0 "$SOURCE/tests/bench/tiny-size"
    figure() { awk -F'|' -v row="$1" -v column="$2" '$2 ~ row { print $column + 0 }' "$OUT"; }
    at_most "$(figure 'second slot' 3)" 2100
    at_most "$(figure 'second slot' 4)" 5020
    at_most "$(figure 'in place' 3)" 4096
    at_most "$(figure 'in place' 4)" 5632
    at_most 100 "$(figure 'second slot' 6)"
    at_most $(($(figure 'second slot' 6) + 100)) "$(figure 'in place' 6)"
}

run_tests "$@"
