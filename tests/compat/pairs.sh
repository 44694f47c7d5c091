# shellcheck shell=bash
# The inputs of the kept patches. A patch is named PAIR-RELEASE-WHAT, and pairs/PAIR.pl or else
# pairs.pl makes PAIR.old and PAIR.new.

pair_of() {
    local name=${1##*/}
    echo "${name%%-*}"
}

kept_pairs() {
    local kept
    for kept in "$SOURCE"/tests/compat/patches/*; do
        pair_of "$kept"
    done | sort -u
}

make_kept_pair() {
    local own=$SOURCE/tests/compat/pairs/$1.pl
    [[ ! -e $1.old ]] || return 0
    if [[ -e $own ]]; then perl "$own"; else perl "$SOURCE/tests/compat/pairs.pl" "$1"; fi
}
