kernels += {'streams': files('fill.c')}
