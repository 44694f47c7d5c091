# shellcheck shell=bash
# Shared by the tests of directory patches.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

# describe TREE: every name, type, mode, target and checksum, without using vdiff.
describe() (
    cd "$1" || exit
    find . -printf '%p %y %m %l\0' | sort -z | tr '\0' '\n'
    find . -type f -print0 | sort -z | xargs -0r cksum
)

same_tree() {
    diff -a <(describe "$1") <(describe "$2") >&2 || fail "$1 is not the same as $2"
}

# make_trees: creates old, new and the patch between them.
make_trees() {
    mkdir -p old/{bin,etc,gone} new/{bin,etc,added}
    random_bytes 1 30000 >old/bin/app
    edited 2 old/bin/app >new/bin/app
    chmod 755 {old,new}/bin/app
    echo defaults | tee old/etc/defaults >new/etc/defaults
    echo obsolete >old/gone/file
    echo fresh >new/added/file
    ln -s bin/app old/run
    ln -s bin/app new/run
    vdiff old new patch
}

# tree_trip: diffs old and new, and applies the patch in every way.
tree_trip() {
    vdiff --verify old/ new/ patch
    expect 0 vpatch old/ patch out/
    silent
    same_tree out new
    cp -a old live
    vpatch --replace live/ - < <(cat patch)
    same_tree live new
    only_files old new patch out live
}

# Hands the current folder to an ordinary user, as whom `user_vpatch` then runs.
become_user() {
    cp "$BUILD/vpatch" .
    as_user=()
    ((EUID == 0)) || return 0
    need setpriv
    as_user=(setpriv --reuid=12345 --regid=12345 --clear-groups)
    chmod a+x "$SANDBOX"
    chown -Rh 12345:12345 .
    user_vpatch --version >/dev/null 2>&1 || skip "cannot run as another user"
}

user_vpatch() {
    "${as_user[@]}" ./vpatch "$@"
}

# many_files TREE COUNT EDIT: half of them in one folder. Every 50th holds EDIT.
many_files() {
    perl -e '
        my ($top, $count, $edit) = @ARGV;
        mkdir $top;
        for my $n (1 .. $count) {
            my $folder = $n % 2 ? "$top/flat" : "$top/" . int $n / 100;
            mkdir $folder;
            open my $file, ">", "$folder/file-$n" or die $!;
            print $file "contents of file $n\n" x 5, $n % 50 ? "" : "$edit $n\n";
        }' "$@"
}
