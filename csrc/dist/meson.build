families = ['normal', 't', 'skewt', 'ged']

configure_file(
  output: 'families.h',
  configuration: {'RV_FAMILIES(X, T)': 'X(T, ' + ') X(T, '.join(families) + ')'},
)
sources = files('api.c', 'rounded.c')
foreach name : families
  sources += files(name + '.c')
endforeach
kernels += {'dist': sources}
