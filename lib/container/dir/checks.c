#include "container/dir/checks.h"

#define SMALL_TREE 64 /* files */
#define PRIME ((UINT32_C(1) << VD_LOCATOR_BITS) - 1)

static bool is_old_file(const vd_manifest *manifest, uint32_t index)
{
    return vd_entry_at(manifest, index, VD_OLD)->type == VD_FILE;
}

vd_check_plan vd_checks_plan(const vd_manifest *manifest)
{
    uint32_t files = 0;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++)
        files += is_old_file(manifest, index);
    return files <= SMALL_TREE ? (vd_check_plan){16, 0} : (vd_check_plan){1, VD_LOCATOR_SIZE};
}

static uint16_t check_of(const vd_content *content, vd_check_plan plan)
{
    return (uint16_t)(vd_load32(content->digest + 4) & ((1U << plan.check_bits) - 1));
}

/* a + b c, modulo the prime. */
static uint32_t add_product(uint32_t a, uint32_t b, uint32_t c)
{
    return (uint32_t)((a + (uint64_t)b * c) % PRIME);
}

/* Sum j is that of digest * index^j over the files. */
static void sum_up(const vd_manifest *manifest, const vd_content *contents,
                   uint32_t sums[VD_LOCATOR_SIZE])
{
    memset(sums, 0, VD_LOCATOR_SIZE * sizeof *sums);
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        if (!is_old_file(manifest, index))
            continue;
        uint32_t term = vd_load32(contents[index].digest);
        for (unsigned j = 0; j < VD_LOCATOR_SIZE; j++) {
            sums[j] = add_product(sums[j], term, 1);
            term = add_product(0, term, index);
        }
    }
}

void vd_checks_make(vd_manifest *manifest, const vd_content *contents)
{
    const vd_check_plan plan = vd_checks_plan(manifest);
    for (uint32_t index = 0; index < vd_node_count(manifest); index++)
        vd_node_at(manifest, index)->check = check_of(&contents[index], plan);
    sum_up(manifest, contents, manifest->locator);
}

/* The highest power first. */
typedef struct polynomial {
    uint32_t terms[VD_LOCATOR_SIZE + 1];
    unsigned degree;
} polynomial;

/* Berlekamp-Massey without division: the shortest recurrence that the syndromes obey. Its roots are
 * the indexes of the files that differ, unless there are too many. */
static polynomial find_recurrence(const uint32_t syndromes[VD_LOCATOR_SIZE])
{
    polynomial current = {{1}, 0};
    polynomial earlier = current;
    uint32_t earlier_miss = 1;
    for (unsigned n = 0, gap = 1; n < VD_LOCATOR_SIZE; n++, gap++) {
        uint32_t miss = 0;
        for (unsigned i = 0; i <= current.degree; i++)
            miss = add_product(miss, current.terms[i], syndromes[n - i]);
        if (miss == 0)
            continue;
        const polynomial before = current;
        for (unsigned i = 0; i <= VD_LOCATOR_SIZE; i++)
            current.terms[i] = add_product(add_product(0, before.terms[i], earlier_miss),
                                           i >= gap ? earlier.terms[i - gap] : 0, PRIME - miss);
        if (2 * before.degree <= n) {
            current.degree = n + 1 - before.degree;
            earlier = before;
            earlier_miss = miss;
            gap = 0;
        }
    }
    return current;
}

static bool is_root(const polynomial *recurrence, uint32_t index)
{
    uint32_t value = 0;
    for (unsigned i = 0; i <= recurrence->degree; i++)
        value = add_product(recurrence->terms[i], value, index);
    return value == 0;
}

static void mark_changed(vd_content *content)
{
    if (content->finding == VD_AS_LISTED)
        content->finding = VD_CHANGED;
}

static void find_syndromes(const vd_manifest *manifest, const vd_content *contents,
                           uint32_t syndromes[VD_LOCATOR_SIZE])
{
    sum_up(manifest, contents, syndromes);
    for (unsigned j = 0; j < VD_LOCATOR_SIZE; j++)
        syndromes[j] = add_product(manifest->locator[j], syndromes[j], PRIME - 1);
}

bool vd_checks_pass(const vd_manifest *manifest, const vd_content *contents)
{
    const vd_check_plan plan = vd_checks_plan(manifest);
    uint32_t syndromes[VD_LOCATOR_SIZE];
    unsigned left = plan.locator_size;
    bool passes = true;
    find_syndromes(manifest, contents, syndromes);
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        if (!is_old_file(manifest, index))
            continue;
        if (contents[index].finding == VD_AS_LISTED) {
            passes =
                passes && vd_node_at(manifest, index)->check == check_of(&contents[index], plan);
        } else if (left > 0) {
            /* S[j + 1] - index * S[j] has no term for this file. */
            left--;
            for (unsigned j = 0; j < left; j++)
                syndromes[j] = add_product(syndromes[j + 1], syndromes[j], PRIME - index);
        }
    }
    while (left > 0)
        passes = syndromes[--left] == 0 && passes;
    return passes;
}

static bool locate(const vd_manifest *manifest, vd_content *contents)
{
    uint32_t syndromes[VD_LOCATOR_SIZE];
    find_syndromes(manifest, contents, syndromes);
    const polynomial recurrence = find_recurrence(syndromes);
    uint32_t roots[VD_LOCATOR_SIZE / 2];
    unsigned count = 0;
    for (uint32_t index = 0; index < vd_node_count(manifest) && count < VD_COUNT(roots); index++)
        if (is_old_file(manifest, index) && is_root(&recurrence, index))
            roots[count++] = index;
    if (count != recurrence.degree)
        return false;
    while (count > 0)
        mark_changed(&contents[roots[--count]]);
    return true;
}

bool vd_checks_find_changed(const vd_manifest *manifest, vd_content *contents)
{
    const vd_check_plan plan = vd_checks_plan(manifest);
    for (uint32_t index = 0; index < vd_node_count(manifest); index++)
        if (is_old_file(manifest, index) &&
            vd_node_at(manifest, index)->check != check_of(&contents[index], plan))
            mark_changed(&contents[index]);
    return plan.locator_size == 0 || locate(manifest, contents);
}
