#!/usr/bin/env bash
# Block devices, on loop devices over files that the test makes.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

attached=()

# attach VARIABLE SIZE [IMAGE]: makes a device that holds IMAGE and then filler.
attach() {
    local device
    { cat "${3:-/dev/null}" && head -c "$2" /dev/zero | tr '\0' x; } >"$1.img"
    truncate -s "$2" "$1.img"
    device=$(losetup --find --show "$1.img" 2>/dev/null) || skip "cannot attach a loop device"
    attached+=("$device")
    trap 'losetup --detach "${attached[@]}"' EXIT
    printf -v "$1" %s "$device"
}

# Sets `active` to a device that holds old, and `spare` to one of SIZE bytes.
make_devices() {
    random_bytes 1 300001 >old
    { edited 2 old && head -c 50000 /dev/zero; } >new
    vdiff old new patch
    attach active 1048576 old
    attach spare "$1"
    cp spare.img untouched
}
active='' spare=''

test_old_is_a_longer_device() {
    local format
    make_devices 512
    for format in native tiny xdelta3 bsdiff; do
        vdiff -f --format="$format" old new patch
        vpatch -qf "$active" patch out
        cmp out new
    done
    vdiff -f old new patch
    expect 3 vpatch --check active.img patch
    said 'longer'
}

test_new_is_a_device() {
    make_devices 1048576
    expect 1 vpatch "$active" patch "$spare"
    said "^vpatch: $spare: it is a device; .*use -f"
    cmp "$spare" untouched
    vpatch -f "$active" <(cat patch) "$spare"
    [[ -b $spare ]]
    # The backing file has only what was synced. Zeros are written too, and nothing past the end.
    cmp -n "$(size_of new)" spare.img new
    cmp -i "$(size_of new)" spare.img untouched
}

test_chain_between_devices() {
    make_devices 1048576
    edited 3 new >newer
    vdiff new newer second
    vpatch -f "$active" patch second "$spare"
    cmp -n "$(size_of newer)" "$spare" newer
}

test_small_device_is_refused_first() {
    local format
    make_devices 307200
    expect 1 vpatch -f "$active" <(cat patch) "$spare"
    said "^vpatch: $spare: the device is too small: it holds 307200 bytes"
    for format in native vcdiff; do
        vdiff -f --format="$format" old new patch
        expect 1 vpatch -f "$active" patch "$spare"
        said 'too small'
    done
    # From a pipe, VCDIFF shows its size only window by window.
    expect 5 vpatch -f "$active" <(cat patch) "$spare"
    said 'more than the limit of 307200 bytes'
    cmp "$spare" untouched
}

test_wrong_old_or_damage_leaves_the_device_alone() {
    make_devices 1048576
    expect 3 vpatch -f new patch "$spare"
    head -c -1 patch >short
    expect 4 vpatch -f "$active" short "$spare"
    cmp "$spare" untouched
}

test_same_device_is_refused() {
    make_devices 512
    ln -s "$active" link
    expect 2 vpatch -f "$active" patch link
    said 'the output is the same device as the input'
    expect 2 vpatch --replace "$active" patch
    cmp -n "$(size_of old)" "$active" old
}

# attach_more VARIABLE LOSETUP_ARGUMENT...
attach_more() {
    printf -v "$1" %s "$(losetup --find --show "${@:2}")"
    attached+=("${!1}")
}

test_overlap_through_a_loop_device_is_refused() {
    local twin='' upper='' behind=''
    make_devices 1048576
    cp active.img saved
    attach_more twin active.img
    attach_more upper "$active"
    attach_more behind --offset 524288 active.img
    for spare in "$twin" "$upper" "$behind" active.img; do
        expect 2 vpatch -f "$active" patch "$spare"
        said "the output shares its storage with the input $active"
    done
    expect 2 vpatch -f active.img patch "$active"
    expect 2 vdiff -f "$active" new "$twin"
    expect 2 bash -c "vpatch $active patch - 1<>$twin"
    mv active.img renamed
    ln renamed other
    rm renamed
    expect 2 vpatch -f other patch "$active"
    cmp other saved
}

test_overlap_through_a_partition_is_refused() {
    local disk='' part
    need addpart
    make_devices 512
    truncate -s 4M disk.img
    attach_more disk --partscan disk.img
    addpart "$disk" 1 2048 2048
    addpart "$disk" 2 4096 2048
    for part in 1 2; do
        # shellcheck disable=SC2046
        mknod "part$part" b $(tr : ' ' <"/sys/class/block/${disk##*/}p$part/dev")
    done
    dd if=old of=part1 conv=fsync status=none
    expect 2 vpatch -f part1 patch "$disk"
    said 'shares its storage'
    expect 2 vpatch -f "$disk" patch part2
    vpatch -f part1 patch part2
    cmp -n "$(size_of old)" part1 old
    cmp -n "$(size_of new)" part2 new
}

test_a_wrong_sha256_leaves_the_device_alone() {
    make_devices 1048576
    expect 4 vpatch -f --sha256="$(sha256sum <old | cut -c1-64)" "$active" patch "$spare"
    cmp "$spare" untouched
    vpatch -f --sha256="$(sha256sum <new | cut -c1-64)" "$active" patch "$spare"
    cmp -n "$(size_of new)" "$spare" new
}

test_raw_flash_is_refused() {
    make_pair
    # A number that no MTD device has, so that there is nothing behind it.
    mknod flash c 90 1048574 2>/dev/null || skip "only root can make a device file"
    expect 1 vpatch -f old patch flash
    said '^vpatch: flash: it is raw flash'
}

test_a_missing_partition_is_no_success() {
    make_pair
    ln -s /dev/spare link
    unshare -rm mount -t tmpfs tmpfs /dev 2>/dev/null || skip "cannot mount a private tmpfs"
    # shellcheck disable=SC2016
    expect 0 unshare -rm bash -c '
        mount -t tmpfs tmpfs /dev && mkdir /dev/mapper /dev/shm && mount -t tmpfs tmpfs /dev/shm || exit
        for name in /dev/spare /dev/mapper/spare link /dev/shm/file; do
            vpatch -f old patch $name; echo $?
        done
        find /dev -type f'
    equal "$(xargs <"$OUT")" '1 1 1 0 /dev/shm/file'
    equal "$(grep -c 'there is no such device' "$ERR")" 3
    [[ -L link ]]
}

test_devices_can_be_diffed() {
    make_devices 1048576
    round_trip "$spare" "$active"
}

run_tests "$@"
