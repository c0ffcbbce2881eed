kernels += {'random': files('fill.c')}
