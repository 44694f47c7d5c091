#!/usr/bin/env bash
# Times, hard links, extended attributes and setuid bits in directory patches.
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

ALL=--preserve=times,links,xattrs,setuid

need_xattrs() {
    need setfattr getfattr
    need_linux_calls
    touch probe
    setfattr -n user.probe probe 2>/dev/null || skip "this file system has no extended attributes"
    rm probe
}

need_capabilities() {
    need_xattrs
    need setcap getcap
    touch probe
    setcap cap_net_raw+ep probe 2>/dev/null || skip "cannot set capabilities"
    rm probe
}

# attributes TREE: times, modes, which names share an inode, and extended attributes.
attributes() (
    cd "$1" || exit
    find . -printf '%p %m %T@\n' | sort
    find . -type f -printf '%p %i\n' | sort | awk '!($2 in first) { first[$2] = $1 } { print $1, first[$2] }'
    ! command -v getfattr >/dev/null || find . | sort | xargs getfattr -hd -e hex -m '^user|capability|acl'
)

same_attributes() {
    same_tree "$1" "$2"
    diff <(attributes "$1") <(attributes "$2") >&2 || fail "$1 lacks the attributes of $2"
}

# every_way WANTED [OPTION_OR_PATCH...]: from `old` to a new output, by replacing, and in place.
every_way() {
    local way before
    before=$(attributes old)
    rm -rf out
    vpatch old "${@:2}" out
    same_attributes out "$1"
    for way in --replace --in-place; do
        rm -rf live
        cp -a old live
        vpatch "$way" live "${@:2}"
        same_attributes live "$1"
        expect 0 vpatch "$way" live "${@:2}"
        said 'already the new version'
        same_attributes live "$1"
    done
    equal "$(attributes old)" "$before"
}

test_times_are_carried() {
    make_trees
    touch -d '1969-07-20 20:17:40.5' new/bin/app
    touch -d 2001-01-01 new/etc/defaults new/etc new
    touch -hd 2002-02-02 new/run
    vdiff -f --preserve=times old new patch
    every_way new patch
}

test_a_patch_may_change_only_attributes() {
    need_xattrs
    make_trees
    rm -r old
    cp -a new old
    touch -d 2001-01-01 new/bin/app
    setfattr -n user.a -v 1 new/etc/defaults
    vdiff -f "$ALL" old new patch
    every_way new patch
    expect 0 vpatch --info patch
    equal "$(grep -c '^changed' "$OUT")" 2
}

test_replacing_leaves_other_names_of_a_file_alone() {
    make_trees
    touch -d 2001-01-01 new/etc/defaults
    vdiff -f --preserve=times old new patch
    ln old/etc/defaults backup
    touch -d 1999-01-01 backup
    vpatch --replace old patch
    equal "$(date -r backup +%Y) $(date -r old/etc/defaults +%Y)" '1999 2001'
}

test_hard_links_are_made_kept_and_broken() {
    local i
    mkdir old new
    random_bytes 1 100000 >old/box
    edited 2 old/box >new/box
    for i in {1..20}; do
        ln old/box "old/tool$i"
        ln new/box "new/tool$i"
    done
    echo kept | tee old/{kept,joined,split} new/{kept,split,split2} >/dev/null
    ln old/split old/split2
    ln old/kept old/kept2
    ln new/kept new/kept2
    ln new/kept new/joined
    touch new/empty
    ln new/empty new/empty2
    ln new/empty outside
    vdiff --preserve=links,times old new patch
    at_most "$(size_of patch)" 600
    every_way new patch
}

test_extended_attributes_are_set_and_dropped() {
    need_xattrs
    make_trees
    setfattr -n user.gone -v 1 old/bin/app old/etc old/etc/defaults
    setfattr -n user.changes -v old old/etc/defaults
    setfattr -n user.changes -v 0x00ff00 new/etc/defaults new/added new
    setfattr -n user.empty new/bin/app
    chmod 555 new/bin/app
    vdiff -f --preserve=xattrs,times old new patch
    every_way new patch
    setfattr -n user.mine -v 1 old/bin/app old/etc/defaults
    vpatch --replace old patch
    equal "$(getfattr --only-values -n user.mine old/bin/app old/etc/defaults)" 11
}

test_an_ordinary_user_can_set_them_on_closed_files() {
    need_xattrs
    make_trees
    setfattr -n user.a -v 1 new/bin/app new/added new/added/file
    chmod 555 new/added
    chmod 444 new/added/file
    chmod 4555 new/bin/app
    vdiff -f "$ALL" old new patch
    become_user
    chmod 4555 new/bin/app
    user_vpatch --preserve=setuid --replace old patch
    same_attributes old new
}

# refused_without KIND
refused_without() {
    local way before
    before=$(attributes old)
    expect 5 vpatch old patch out
    said "preserve $1.*--preserve"
    expect 5 vpatch --check old patch
    for way in --replace --in-place; do
        expect 5 vpatch --preserve=times,links "$way" old patch
    done
    equal "$(attributes old)" "$before"
    only_files old new patch
}

test_setuid_needs_permission_at_both_ends() {
    make_trees
    chmod 6755 new/bin/app
    chmod 4644 old/etc/defaults
    expect 0 vdiff old new plain
    said "leaves out its setuid or setgid bits \('bin/app'\).*--preserve"
    vpatch --preserve=setuid old plain out
    equal "$(stat -c %a out/bin/app)" 755
    rm -r out plain
    expect 0 vdiff -f --preserve=setuid,times old new patch
    silent
    refused_without setuid
    every_way new --preserve=setuid patch
}

test_giving_up_setuid_needs_no_permission() {
    make_trees
    chmod 4755 old/bin/app
    vdiff -f --preserve=setuid,times old new patch
    every_way new patch
}

test_capabilities_and_acls_need_permission_at_both_ends() {
    need_capabilities
    need setfacl
    make_trees
    setcap cap_net_bind_service+ep new/bin/app
    setfacl -m u:12345:rw new/etc/defaults
    setfacl -dm u:12345:rx new/added
    expect 0 vdiff -f old new patch
    said "leaves out its capabilities \('bin/app'\)"
    vdiff -f --preserve=xattrs,times old new patch
    refused_without xattrs
    every_way new --preserve=xattrs patch
}

test_what_is_left_out_is_told_in_one_line_and_changes_no_byte() {
    make_trees
    cp new/bin/app new/bin/other
    vdiff -f old new patch
    ln new/etc/defaults outside
    expect 0 vdiff old new second
    silent
    ln -f new/bin/app new/bin/other
    chmod u+s new/added/file
    expect 0 vdiff -f old new second
    said "hard links \('bin/other'\), setuid or setgid bits \('added/file'\).* preserve links,setuid"
    cmp patch second
}

test_release_1_1_is_needed_only_if_something_is_carried() {
    make_trees
    vdiff --preserve=links,xattrs,setuid old new second
    cmp patch second
    vdiff -f --preserve=links,xattrs,setuid old old patch
    expect 0 vpatch --info --json patch
    equal "$(json needs_version)" 1.0
    vdiff -f --preserve=times old old patch
    expect 0 vpatch --info --json patch
    equal "$(json needs_version)" 1.1
    expect 2 vdiff -f --compat=1.0 --preserve=times old new patch
}

test_a_chain_gives_what_its_patches_give_one_by_one() {
    need_xattrs
    local patch
    make_trees
    setfattr -n user.gone -v 1 old/bin/app old/etc/defaults
    chmod u+s old/bin/app
    setfattr -n user.early -v 1 new/bin/app new/etc/defaults
    ln new/etc/defaults new/etc/link
    vdiff -f "$ALL" old new p1
    cp -a new third
    touch -d 2003-03-03 third/added/file
    vdiff --preserve=times new third p2
    cp -a third last
    echo more >>last/bin/app
    vdiff -q third last p3
    cp -a old stepwise
    for patch in p1 p2 p3; do
        vpatch --replace stepwise "$patch"
    done
    cp -a old live
    vpatch --replace live p1 p2 p3
    cp -a new halfway
    vpatch --replace halfway p1 p2 p3
    touch -d 2004-04-04 {last,stepwise,live,halfway}/{,bin,bin/app,etc,added}
    touch -hd 2004-04-04 {last,stepwise,live,halfway}/run
    same_attributes stepwise last
    same_attributes live last
    same_attributes halfway last
}

test_python_keeps_its_cache() {
    need python3
    local v
    unset PYTHONDONTWRITEBYTECODE
    for v in 1 2 3; do
        mkdir "v$v"
        echo "x=$v" >"v$v/m.py"
        touch -d "2020-01-0$v" "v$v/m.py"
        (cd "v$v" && python3 -m compileall -q m.py)
    done
    for v in --preserve=times --exclude=__pycache__; do
        rm -rf app
        cp -a v1 app
        vdiff "$v" v1 v2 - | vpatch --replace app -
        (cd app && python3 -c 'import m')
        vdiff "$v" v2 v3 - | vpatch --replace app -
        cmp app/m.py v3/m.py
    done
}

test_info_shows_them() {
    need_xattrs
    mkdir old new
    echo same | tee old/a >new/a
    chmod 4755 old/a new/a
    ln new/a new/b
    setfattr -n user.gone old/a
    setfattr -n $'user.\e' -v 0x00ff new/a
    touch -d @1000000000.25 new/a
    touch -r old new
    vdiff "$ALL" old new patch
    expect 0 vpatch --info patch
    printed '^changed a \(file, 5 bytes, mode 4755 -> file, 5 bytes, mode 4755, time 2001-09-09T01:46:40.250000000Z, xattr user.\\[a-z0-9]+, no xattr user.gone\)$'
    printed '^added +b \(file, 5 bytes, mode 4755, time [^,]*, hard link to a\)$'
    expect 0 vpatch --info --json patch
    equal "$(json changes.0.new.mtime) $(json changes.0.new.mtime_nsec)" '1000000000 250000000'
    equal "$(json changes.0.new.xattrs.0.value_hex) $(json changes.0.new.xattrs.1)" \
        '00ff {"name":"user.gone","value_hex":null}'
    equal "$(json changes.1.new.hard_link) $(json changes.1.new.mode)" 'a 4755'
}

run_tests "$@"
