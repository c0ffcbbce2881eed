kernels += {'diffusion': files('api.c', 'cir.c', 'gmm.c', 'stationary.c', 'steppers.c')}
