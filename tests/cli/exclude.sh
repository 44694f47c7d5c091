#!/usr/bin/env bash
# Leaving paths out of a directory patch.
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

make_sample() {
    mkdir -p empty new/{a/b/cache,cache,lib/a,'[x]',.git}
    touch new/{a/b/{f.o,f.c,cache/g},cache/h,lib/{a/b,.hidden,caches},'[x]'/y,x,.git/HEAD,'st*r',stir,top.o}
}

# kept OPTION...: the paths that a patch to `new` makes.
kept() {
    rm -rf out
    vdiff -q "$@" empty new - | vpatch empty - out
    (cd out && find . | sort)
}

test_patterns_match_as_in_tar() {
    [[ $(tar --version) == *GNU* ]] || skip "tar is not GNU's"
    local pattern
    make_sample
    for pattern in cache cache/ /cache ./cache '*/cache' '**/x' 'cache/*' 'cache*' '*.o' './*.o' a/b ./a/b \
        'b/?.c' 'a*g' 'a/*/g' '*hidden' '?hidden' .git '[x]' '\[x\]' '[!a-r.]' 'st\*r' 'st*r' ache ''; do
        diff <(kept --exclude="$pattern") \
            <(tar -C new --exclude="$pattern" -cf - . | tar -t | sed 's,/$,,' | sort) ||
            fail "tar takes '$pattern' otherwise"
    done
}

test_patterns_add_up_and_never_match_the_top() {
    make_sample
    equal "$(kept --exclude='.*' --exclude='[a-s]*' --exclude='*]' | xargs)" '. ./top.o ./x'
    equal "$(kept --exclude='*')" .
}

test_excluded_paths_are_in_neither_version() {
    make_trees
    mkdir old/cache new/cache
    echo old >old/cache/entry
    mkfifo new/cache/pipe
    vdiff --exclude=cache old new second
    cmp patch second
    echo mine >old/cache/entry
    vpatch --replace old second
    equal "$(cat old/cache/*)" mine
}

run_tests "$@"
