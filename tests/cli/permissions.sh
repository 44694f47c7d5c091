#!/usr/bin/env bash
# Permission bits, owners and --replace.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

need_chown() {
    touch probe
    chown 12345:12345 probe 2>/dev/null || skip "only root can give files away"
    rm probe
}

test_new_gets_the_mode_of_old() {
    local mode
    make_pair
    for mode in 755 600 444 666 4755; do
        chmod "$mode" old
        (umask 077 && vpatch -f old patch out)
        equal "$(stat -c %a out)" "$mode"
    done
}

test_other_outputs_follow_the_umask() {
    make_pair
    chmod 700 old
    umask 027
    vdiff -f old new patch
    vpatch <(cat old) patch out
    equal "$(stat -c %a patch out | xargs)" '640 640'
}

test_setuid_does_not_pass_to_a_new_owner() {
    need_chown
    make_pair
    chown 12345:12345 old
    chmod 6755 old
    vpatch old patch out
    equal "$(stat -c '%a %u' out)" "755 $EUID"
}

test_a_secret_of_one_group_does_not_pass_to_another() {
    need_chown
    make_pair
    chown :23456 old
    chmod 640 old
    vpatch old patch out
    equal "$(stat -c '%a %g' out)" '640 23456'
    setpriv --bounding-set=-chown vpatch -f old patch out
    equal "$(stat -c %a out)" 600
}

test_replace_keeps_the_owner() {
    need_chown
    make_pair
    chown 12345:23456 old
    chmod 6750 old
    vpatch --replace old patch
    cmp old new
    equal "$(stat -c '%a %u %g' old)" '6750 12345 23456'
}

test_replace_refuses_to_change_the_owner() {
    need_chown
    setpriv --bounding-set=-chown true 2>/dev/null || skip "cannot drop the right to chown"
    make_pair
    chown 12345 old
    expect 1 setpriv --bounding-set=-chown vpatch --replace old patch
    said '^vpatch: old: cannot keep its owner'
    vpatch --check old patch
    only_files old new patch
}

test_replace_keeps_extended_attributes() {
    need setfattr getfattr
    need_linux_calls
    make_pair
    setfattr -n user.origin -v factory old 2>/dev/null || skip "this file system has no attributes"
    vpatch --replace old patch
    equal "$(getfattr --only-values -n user.origin old)" factory
}

test_replace_takes_no_acl_from_the_folder_and_keeps_its_own() {
    need setfacl getfacl
    need_linux_calls
    make_pair
    cp old other
    chmod 640 old
    setfacl -m u:2001:r,g::- other 2>/dev/null || skip "this file system has no ACLs"
    setfacl -d -m u:2000:rwx .
    getfacl -n old other >before
    vpatch --replace old patch
    vpatch --replace other patch
    getfacl -n old other | diff before -
}

test_a_new_output_does_not_give_its_group_the_acl_mask() {
    need setfacl
    need_linux_calls
    make_pair
    chmod 600 old
    setfacl -m u:2001:rw old 2>/dev/null || skip "this file system has no ACLs"
    vpatch old patch out
    equal "$(stat -c %a old out | xargs)" '660 600'
}

test_replace_keeps_capabilities_and_flags() {
    need setcap getcap chattr
    need_chown
    need_linux_calls
    make_pair
    setcap cap_net_raw+ep old
    chattr +d old 2>/dev/null || skip "this file system has no flags"
    { getcap old && lsattr old; } >before
    expect 0 vpatch --replace old patch
    silent
    { getcap old && lsattr old; } | diff before -
    cp before kept
    vdiff kept old other
    setcap cap_net_raw+ep kept
    expect 0 setpriv --bounding-set=-setfcap vpatch -q --replace kept other
    said '^vpatch: kept: cannot keep its attribute security.capability'
}

test_replace_keeps_the_mode_without_the_right_to_change_others_files() {
    need_chown
    setpriv --bounding-set=-fowner true 2>/dev/null || skip "cannot drop the right to chmod"
    make_pair
    chown 12345:12345 old
    chmod 754 old
    setpriv --bounding-set=-fowner vpatch --replace old patch
    equal "$(stat -c '%a %u' old)" '754 12345'
    cmp old new
}

test_what_cannot_be_replaced_is_refused_first() {
    need chattr
    need_chown
    need_linux_calls
    make_pair
    cp old volume
    expect 0 unshare -m bash -c 'mount --bind volume old && vpatch --replace old patch; echo $?'
    said '^vpatch: old: it is a mount point.*--in-place'
    printed '^1$'
    chattr +a old 2>/dev/null || skip "this file system has no flags"
    trap 'chattr -a old .' EXIT
    expect 1 vpatch --replace old patch
    said '^vpatch: old: it is immutable or append-only.*--in-place'
    chattr -a old
    chattr +a .
    expect 1 vpatch --replace old patch
    said 'its folder is immutable or append-only'
    expect 1 vpatch old patch out
    cmp old volume
    only_files old new patch volume
}

test_replace_follows_a_symlink() {
    make_pair
    mkdir real
    mv old real/file
    ln -s real/file link
    expect 0 vpatch --replace link patch
    silent
    equal "$(readlink link)" real/file
    cmp real/file new
    equal "$(ls -A real)" file
}

test_replace_leaves_readers_the_old_version() {
    make_pair
    cp old file
    exec 3<file
    vpatch --replace file - <./patch
    cmp - old <&3
    cmp file new
}

test_replace_on_the_new_version_changes_nothing() {
    local before patch
    make_pair
    vdiff new new same
    vdiff --format=tiny old new tiny
    before=$(stat -c '%i %y' new)
    for patch in patch same tiny; do
        expect 0 vpatch --replace new "$patch"
        said '^vpatch: new: it is already the new version'
    done
    expect 0 vpatch -q --replace new patch
    silent
    equal "$(stat -c '%i %y' new)" "$before"
    only_files old new patch same tiny
}

test_replace_lets_a_needless_download_finish() {
    random_bytes 1 2000000 >new
    vdiff -1 /dev/null new patch
    dd if=patch status=none | vpatch -q --replace new -
}

test_replace_needs_a_file() {
    make_pair
    expect 2 vpatch --replace - patch <old
    expect 2 vpatch --replace /dev/null patch
    said '--replace needs a regular file or a directory'
}

run_tests "$@"
