kernels += {'emm': files('api.c', 'simulate.c', 'snp.c')}
