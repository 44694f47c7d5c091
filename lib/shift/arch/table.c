#include "shift/arch/arch.h"

extern const vd_arch vd_arch_x86, vd_arch_aarch64, vd_arch_words, vd_arch_big_words, vd_arch_thumb,
    vd_arch_arm, vd_arch_riscv, vd_arch_s390;

const vd_arch *const vd_archs[] = {
    &vd_arch_x86,       /* classes 3 and 4 */
    &vd_arch_aarch64,   /* 5 and 6 */
    &vd_arch_words,     /* 0 to 2 */
    &vd_arch_big_words, /* 7 to 9 */
    &vd_arch_thumb,     /* 10 to 12 */
    &vd_arch_arm,       /* 13 to 15 */
    &vd_arch_riscv,     /* 16 to 20 */
    &vd_arch_s390,      /* 21 */
    NULL,
};

_Static_assert(VD_COUNT(vd_archs) <= VD_MAX_ARCHS + 1, "raise VD_MAX_ARCHS");

static const vd_class *find_in(const vd_class *const list[VD_MAX_ARCH_CLASSES], uint64_t number)
{
    for (size_t i = 0; i < VD_MAX_ARCH_CLASSES; i++) {
        for (const vd_class *class = list[i]; class != NULL; class = class->next_reading) {
            if (class->number == number)
                return class;
        }
    }
    return NULL;
}

const vd_class *vd_class_numbered(uint64_t number)
{
    const vd_class *class = NULL;
    for (const vd_arch *const *arch = vd_archs; *arch != NULL && class == NULL; arch++) {
        class = find_in((*arch)->code, number);
        if (class == NULL)
            class = find_in((*arch)->values, number);
    }
    return class;
}
