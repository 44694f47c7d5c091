/* The process's environment. */
#ifndef VD_OS_ENVIRONMENT_H
#define VD_OS_ENVIRONMENT_H

#include <stdbool.h>

bool vd_environment_has(const char *name, const char *value);

#endif
