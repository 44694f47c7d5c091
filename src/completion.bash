# Bash completion for vdiff and vpatch. Where it offers nothing, bash completes file names.

_vdiff() {
    local word=${COMP_WORDS[COMP_CWORD]} option=${COMP_WORDS[COMP_CWORD - 1]} choices='' earlier
    local listed='' has_equals=''
    COMPREPLY=()
    for earlier in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $earlier != -- ]] || return 0
    done

    # Bash splits --format=tiny into three words.
    if [[ $word == = ]]; then
        word='' has_equals=yes
    elif [[ $option == = ]]; then
        option=${COMP_WORDS[COMP_CWORD - 2]} has_equals=yes
    fi

    # Without the sign, a file follows.
    [[ $option != --in-place || -n $has_equals ]] || option=

    case $option in
    --format) choices='native vcdiff xdelta3 bsdiff tiny lzfu' ;;
    --matcher) choices='vdelta anchor chain tree suffix context scan' ;;
    --parse) choices='greedy lazy optimal' ;;
    --compat) choices='1.0 1.1' ;;
    --unpack) choices='deflate deflate,xz none' ;;
    --preserve)
        choices='xattrs setuid'
        [[ ${1##*/} != vdiff ]] || choices="times links $choices"
        listed=${word%"${word##*,}"} word=${word##*,}
        ;;
    --in-place) choices='1M 16M 256M' ;;
    --sector-size) choices='1k 4k 64k' ;;
    --exclude | --journal | --sha256) return 0 ;;
    --memory | --max-output) choices='64M 256M 1G 4G' ;;
    -T | --threads) choices='1 2 4 8' ;;
    *)
        [[ $word == -* ]] || return 0
        choices='-T --threads= --memory= -f --force -q --quiet -v --verbose --progress --json --preserve=
            -h --help -V --version'
        if [[ ${1##*/} == vdiff ]]; then
            choices+=' -1 -2 -3 -4 -5 -6 -7 -8 -9 --format= --matcher= --parse= --verify
                --compat= --unpack= --contents --exclude= --in-place --sector-size='
        else
            choices+=' --replace --check --info --dump --max-output= --in-place --journal= --sha256='
        fi
        ;;
    esac

    mapfile -t COMPREPLY < <(compgen -P "$listed" -W "$choices" -- "$word")
    if [[ ${#COMPREPLY[@]} == 1 && ${COMPREPLY[0]} == *= ]]; then
        compopt -o nospace
    fi
}

complete -o bashdefault -o default -F _vdiff vdiff vpatch
