kernels += {'paths': files('engine.c')}
