kernels += {'smooth': files('api.c', 'gauss.c')}
