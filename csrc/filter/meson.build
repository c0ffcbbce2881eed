kernels += {'filter': files('api.c', 'backward.c', 'band.c', 'forward.c', 'leverage.c', 'summary.c')}
