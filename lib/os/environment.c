#include "os/environment.h"

#include <stdlib.h>
#include <string.h>

bool vd_environment_has(const char *name, const char *value)
{
    const char *const found = getenv(name);
    return found != NULL && strcmp(found, value) == 0;
}
