kernels += {'history': files('history.c')}
