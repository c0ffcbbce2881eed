kernels += {'simd': files('vmath.c')}
