kernels += {'smooth': files('api.c', 'backfit.c', 'cascade.c', 'gauss.c', 'knots.c', 'terms.c')}
