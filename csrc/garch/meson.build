kernels += {'garch': files(
  'api.c', 'climb.c', 'curvature.c', 'density.c', 'derivatives.c', 'forward.c', 'interval.c',
  'presample.c', 'stepper.c',
)}
