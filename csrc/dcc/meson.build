kernels += {'dcc': files('dcc.c')}
