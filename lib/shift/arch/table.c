#include "shift/arch/arch.h"

extern const vd_arch vd_arch_x86, vd_arch_aarch64, vd_arch_words;

const vd_arch *const vd_archs[] = {&vd_arch_x86, &vd_arch_aarch64, &vd_arch_words, NULL};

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
