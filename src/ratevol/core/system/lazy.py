"""A cached property that takes no lock.

Before Python 3.12, functools.cached_property holds one lock for all instances of a class. That
makes threads wait for each other's kernels, and can leave a forked process waiting for ever.
"""

import sys

if sys.version_info >= (3, 12):
    from functools import cached_property
else:
    import functools
    from typing import TYPE_CHECKING, Any

    if TYPE_CHECKING:
        from functools import cached_property
    else:

        class cached_property(functools.cached_property):
            def __get__(self, instance: Any, owner: Any = None) -> Any:
                if instance is None:
                    return self
                return instance.__dict__.setdefault(self.attrname, self.func(instance))


__all__ = ["cached_property"]
