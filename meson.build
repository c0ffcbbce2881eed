project(
  'ratevol',
  'c', 'cython',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3.0',
  default_options: ['c_std=c11', 'buildtype=release'],
)

py = import('python').find_installation(pure: false)

subdir('csrc')

not_installed = []
foreach name, libraries : kernel_libraries
  source = 'ratevol/_kernels' / name + '.pyx'
  not_installed += '_kernels' / name + '.pyx'
  py.extension_module(
    name,
    'src' / source,
    include_directories: csrc,
    link_with: libraries,
    dependencies: libm,
    cython_args: [
      '-X', 'boundscheck=False,wraparound=False,cdivision=True,initializedcheck=False',
      '--module-name', 'ratevol._kernels.' + name,
      '-I', meson.project_source_root() / 'src',
    ],
    limited_api: '3.11',
    subdir: 'ratevol/_kernels',
    install: true,
  )
endforeach

caches = ['__pycache__']
foreach package : [
  '_kernels', 'cli', 'core', 'datasets', 'diagnostics', 'evaluation', 'io', 'models',
  'models/garch', 'plotting', 'pricing',
]
  caches += package / '__pycache__'
endforeach

install_subdir(
  'src/ratevol',
  install_dir: py.get_install_dir(),
  exclude_files: not_installed + ['_kernels/paths.pxd'],
  exclude_directories: caches,
)
